"""Run the checks in an order in which one fault gives one warning."""

from collections.abc import Iterator

from sparseprec._base.warn import IN_REFIT, warn
from sparseprec._input.diagnosis import codes, counts, dependence, influence, serial
from sparseprec._input.samples import Dataset


def check_data(data: Dataset, *, is_penalized: bool = False, prefix: str = "") -> None:
    """Raise a `DataWarning` for each fault, unless ``data`` are part of a table that was checked.

    A penalised estimator is the remedy for centred rows, so it is not warned of them here. It
    can also be far quicker than a search, so less is read of a table with hundreds of columns.
    """
    if not IN_REFIT.get():
        for message in filter(None, _findings(data, is_penalized)):
            warn(prefix + message)


def _findings(data: Dataset, is_penalized: bool) -> Iterator[str | None]:
    if few := counts.too_few_rows(data):
        # So few rows show every other pattern by chance.
        yield counts.weak_ordinal_columns(data) or few
        return
    yield dependence.copies(data)
    if not dependence.has_constant_total(data):
        yield dependence.linear_relation(data, is_penalized=is_penalized)
    elif not is_penalized:
        yield dependence.describe_constant_total(data)
    if data.samples is None:
        return
    yield counts.unequal_pairs(data)
    yield counts.pairs_never_seen(data)
    if not data.duplicates:
        yield counts.weak_ordinal_columns(data)
    coded = codes.missing_codes(data)
    ordered = serial.autocorrelation(data, is_penalized=is_penalized)
    yield coded
    yield ordered
    # Codes and trends make extreme rows of their own.
    if not coded and not ordered:
        yield influence.deciding_row(data)
