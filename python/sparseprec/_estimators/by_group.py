"""An estimator with a model for each group: how it reads, splits, scores and classifies rows."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special
from sklearn.model_selection import check_cv
from sklearn.utils import ClassifierTags
from sklearn.utils.validation import check_is_fitted

from sparseprec._base.dense import dense_property
from sparseprec._base.errors import InputError
from sparseprec._base.types import Floats, Ints, Names
from sparseprec._estimators import likelihood
from sparseprec._estimators.base import SolverEstimator
from sparseprec._estimators.folds import Split, split_rows
from sparseprec._estimators.held_out import Yardstick
from sparseprec._estimators.two_penalties.tuning import Groups
from sparseprec._input.groups import (
    by_label,
    check_covariances,
    holds_tables,
    in_group,
    read_labels,
)
from sparseprec._input.samples.grouped import (
    prepare_groups,
    prepare_matrices,
    read_rows,
    refuse_labels_of_tables,
)
from sparseprec._input.samples.prepare import refuse_weights_of_a_matrix, usable_rows
from sparseprec._input.samples.weights import check_weights
from sparseprec._results.joint import JointResult


class GroupEstimator(SolverEstimator):
    """The base of `JointGraphicalLasso`, which describes the fitted attributes."""

    _fits_groups = True

    def _read_groups(
        self, X: Any, y: Any, names: Names, sample_weight: Any, *, needs_order: bool
    ) -> tuple[Groups, Ints]:
        """Return the groups, and the place among them of each of the user's rows."""
        if self.covariance is not None:
            refuse_labels_of_tables(y if holds_tables(X) else None)
            groups, codes = prepare_matrices(X, self, names, sample_weight), np.empty(0, np.int64)
        else:
            rows = read_rows(X, y, self, names)
            if needs_order and len(rows.labels) > 2 and not rows.is_ordered:
                raise InputError(
                    'penalty="sequence" needs the order of the groups, which text such as '
                    f"{rows.labels[0]!r} does not give. Make y numbers, dates or an ordered "
                    "categorical, or pass X as a dict of tables in their order."
                )
            groups, codes = prepare_groups(rows, self, sample_weight), rows.codes
            self._categories = rows.categories
        if len(groups) < 2:
            raise InputError(
                f"There is only one group or class, {next(iter(groups))!r}, but a joint fit needs "
                "at least 2. Use GraphicalLasso."
            )
        first = next(iter(groups.values()))
        self.n_features_in_ = first.size
        table = next(iter(by_label(X, "X").values())) if holds_tables(X) else X
        # scikit-learn takes no numbers for the names of features.
        is_text = all(isinstance(name, str) for name in getattr(table, "columns", ()))
        if first.names is not None and is_text:
            self.feature_names_in_ = np.array(first.names, dtype=object)
        return groups, codes

    def _keep(self, groups: Groups, result: JointResult) -> None:
        def named(fit: Any, name: str | None) -> Any:
            return replace(fit, problem=replace(fit.problem, matrix=name))

        names = {label: data.matrix_name for label, data in groups.items()}
        graphs = {label: named(graph, names[label]) for label, graph in result.graphs.items()}
        of_all = "; ".join(dict.fromkeys(filter(None, names.values()))) or None
        self.result_: JointResult = named(replace(result, graphs=graphs), of_all)
        self.groups_ = tuple(groups)
        self.locations_ = np.array([data.location for data in groups.values()])
        self.scales_ = np.array([data.scale for data in groups.values()])
        self.n_samples_ = tuple(data.n_samples for data in groups.values())
        # Pickles hold plain data.
        self._yardsticks: list[Any] = [tuple(Yardstick.of(data)) for data in groups.values()]

    @dense_property
    def precisions_(self) -> Floats:
        check_is_fitted(self)
        return self.result_.precisions / (self.scales_[:, :, None] * self.scales_[:, None])

    @dense_property
    def covariances_(self) -> Floats:
        check_is_fitted(self)
        return self.result_.covariances * (self.scales_[:, :, None] * self.scales_[:, None])

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood of new rows, each under the model of its own group.

        Gaps and ranks count as in `SparsePrecision.score`. Precomputed matrices count by the
        ``n_samples`` that were fitted, or else alike.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`, for some or all of the groups.

        Returns
        -------
        float
        """
        check_is_fitted(self)
        if self.covariance is not None:
            refuse_weights_of_a_matrix(sample_weight)
            return self._score_matrices(X)
        if holds_tables(X):
            refuse_labels_of_tables(y)
            tables = {label: self._rows(table) for label, table in by_label(X, "X").items()}
            samples, labels = np.vstack(list(tables.values())), list(tables)
            codes = np.repeat(np.arange(len(tables)), list(map(len, tables.values())))
        else:
            samples = self._rows(X)
            labels, codes = read_labels(y, "y", len(samples))
        weights = check_weights(sample_weight, len(samples))
        kept = usable_rows(samples, self.missing, weights)
        if not kept.any():
            raise InputError("X has no row left to score once missing values are dropped.")
        scores, totals = [], []
        for code in np.unique(codes[kept]).tolist():
            at, own = self._place(labels[code]), kept & (codes == code)
            own_weights = None if weights is None else weights[own]
            scorer = Yardstick(*self._yardsticks[at]).scorer(samples[own], own_weights)
            scores.append(scorer(self.result_.graphs[labels[code]]))
            totals.append(own.sum() if own_weights is None else own_weights.sum())
        return float(np.average(scores, weights=totals))

    def _score_matrices(self, X: Any) -> float:
        scores, counts = [], []
        for label, S in check_covariances(X, "X").items():
            at, graph = self._place(label), self.result_.graphs[label]
            if S.size != graph.problem.size or S.names not in (
                None,
                graph.problem.names or S.names,
            ):
                raise InputError("X must have the variables that were fitted, in the same order.")
            scores.append(likelihood.covariance_log_likelihood(graph, self.scales_[at], S.matrix))
            counts.append(self.n_samples_[at] or 1)
        return float(np.average(scores, weights=counts))

    def _rows(self, X: Any) -> Floats:
        names = self._names()
        # The groups' tables were matched by name, so these are too.
        if names and hasattr(X, "columns") and sorted(map(str, X.columns)) == sorted(set(names)):
            X = X[list(names)]
        return self._read_samples(X, allow_nan=self.missing != "error")

    def _place(self, label: Any) -> int:
        if label not in self.result_.graphs:
            raise InputError(f"The group {label!r} is none of those fitted, {list(self.groups_)}.")
        return self.groups_.index(label)

    def predict_proba(self, X: Any) -> Floats:
        """Return the probability that each row belongs to each of `groups_`.

        This is quadratic discriminant analysis, with the groups' shares of `n_samples_` as priors.
        It needs a fit to samples with Pearson's correlation.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            Samples, with the columns that were fitted. A row is judged by the values that it holds.
        """
        samples = self._rows(X)
        if self.covariance is not None or self.correlation != "pearson":
            raise InputError(
                'To predict the group, fit samples with correlation="pearson". Other fits do not '
                "give each group's density of the values as they were measured."
            )
        fits = zip(self.result_.graphs.values(), self.locations_, self.scales_, strict=True)
        densities = [
            likelihood.log_densities(graph, scale, samples - location)
            for graph, location, scale in fits
        ]
        priors = np.log(np.array(self.n_samples_, dtype=np.float64))
        return np.asarray(special.softmax(np.transpose(densities) + priors, axis=1))

    def predict(self, X: Any) -> Any:
        """Return the most probable group of each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n, p)
            As for `predict_proba`.
        """
        best = self.predict_proba(X).argmax(axis=1)
        is_plain = len(set(map(type, self.groups_))) == 1 and np.isscalar(self.groups_[0])
        return (np.array(self.groups_) if is_plain else np.fromiter(self.groups_, object))[best]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        # scikit-learn expects these of whatever has predict_proba.
        tags.classifier_tags = ClassifierTags()
        return tags


def split_groups(groups: Groups, codes: Ints, cv: Any) -> list[list[Split]]:
    """Return each group's splits. ``codes`` gives the group of each of the user's rows."""
    next(iter(groups.values())).require_samples("Cross-validation")
    each: list[Any] = [cv] * len(groups)
    if cv is not None and not isinstance(cv, numbers.Real):
        each = [[] for _ in groups]
        try:
            for split in check_cv(cv).split(codes[:, None], codes):
                for code, own in enumerate(each):
                    places = np.cumsum(codes == code) - 1
                    own.append(tuple(places[rows][codes[rows] == code] for rows in split))
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"cv cannot split the {len(codes)} samples: {error}") from None
    splits = []
    for (label, data), own in zip(groups.items(), each, strict=True):
        with in_group(label):
            splits.append(split_rows(data, own))
    return splits
