"""The subcommands, and how their failures reach the user."""

import io
import logging
import os
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Sequence
from itertools import product

from sklearn.datasets import load_diabetes

from sparseprec._base import progress
from sparseprec._base.errors import DataWarning, InputError, Interrupted
from sparseprec._command import inputs, outputs, report, transforms
from sparseprec._command.flags import make_parser
from sparseprec._command.wording import in_flags, notice
from sparseprec._estimators.sparse_precision import SparsePrecision
from sparseprec._input.samples import covariance_from_samples
from sparseprec._input.tables.selection import listed
from sparseprec._proofs.certificate import Certificate
from sparseprec._proofs.statement import describe_claim
from sparseprec._proofs.verify import is_for, verify_claim

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141
DIABETES = (
    "age",
    "sex",
    "BMI",
    "blood pressure",
    "total cholesterol",
    "LDL",
    "HDL",
    "cholesterol / HDL",
    "log triglycerides",
    "glucose",
)


def fit(flags: Namespace) -> int:
    progress.ENABLED.set(not flags.quiet)
    if flags.verbose:
        logging.basicConfig(format="sparseprec: %(message)s")
        progress.logger.setLevel(logging.INFO)
    outputs.check_paths(flags)
    model, table = inputs.make_estimator(flags), inputs.load_table(flags)
    groups, code = inputs.read_groups(flags.groups, table.names), 0
    _show_warnings(table.places)
    started = time.perf_counter()
    try:
        model._fit_named(table.values, table.names)
    except Interrupted:
        if not hasattr(model, "result_"):
            raise
        notice("Interrupted. This is the best answer so far.")
        code = INTERRUPTED
    tuning = report.tuning_of(model, time.perf_counter() - started)
    try:
        outputs.write_files(flags, model, groups)
    finally:
        if flags.json:
            print(report.as_json(model, tuning, transforms.chosen(flags)))
        else:
            print(report.summary(model.result_, tuning))
    return code


def check(flags: Namespace) -> int:
    certificate, table = Certificate.load(flags.certificate), inputs.load_table(flags)
    # The first release left out answers in words, so its certificates are for the other columns.
    others = [j for j, name in enumerate(table.names) if name not in table.ordinal]
    subsets = [range(len(table.names)), *([others] if table.ordinal and len(others) > 1 else [])]
    for kept, standardize in product(subsets, (True, False)):
        options = inputs.input_options(flags) | {"standardize": standardize}
        names = tuple(table.names[j] for j in kept)
        covariance = covariance_from_samples(table.values[:, kept], names=names, **options)
        if is_for(covariance.matrix, certificate):
            break
    else:
        raise InputError(
            f"{flags.certificate} is not for the data in {flags.file}. Pass the same file, and the "
            "same flags for reading it, as for the fit."
        )
    verified = verify_claim(covariance, certificate, flags.time_limit)
    print(*describe_claim(verified, names), sep="\n")
    if names != table.names:
        print(f"  {'left out':<18} {listed(table.ordinal)}")
    print(f"  {'S':<18} {'correlations' if standardize else 'covariances'} of the table")
    return 0


def demo(flags: Namespace) -> int:
    samples = load_diabetes(scaled=False).data
    print(f"{len(samples)} diabetes patients (Efron, Hastie, Johnstone and Tibshirani, 2004).")
    print("Which measurements depend on each other directly? The best graph by EBIC:\n")
    print(report.summary(SparsePrecision()._fit_named(samples, DIABETES).result_))
    return 0


def _show_warnings(places: Sequence[str] = ()) -> None:
    warnings.showwarning = lambda message, *_, **__: notice(in_flags(message, places))


def main(arguments: Sequence[str] | None = None) -> int:
    flags = make_parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            _show_warnings()
            code = {"fit": fit, "verify": check, "demo": demo}[flags.command](flags)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        notice("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        notice(
            f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"
        )
    except MemoryError:
        notice("error: Out of memory. Use fewer variables.")
    except (InputError, ImportError, RuntimeError) as error:
        notice(f"error: {in_flags(error)}")
    return FAILED
