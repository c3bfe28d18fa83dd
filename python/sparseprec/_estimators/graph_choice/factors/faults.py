"""What a finished fit shows to be amiss with its factors."""

import numpy as np

from sparseprec._base.errors import name_variables
from sparseprec._estimators.graph_choice.factors.count import free_pairs
from sparseprec._input.samples import Dataset
from sparseprec._results.factors import ObservedPrecision, loadings_of
from sparseprec._results.graph_result import GraphResult
from sparseprec._results.summary import counted

# A variable stands in for a factor if its variance given the others and the factors is below this
# share of that given the others alone.
PINNED = 0.02
# Copies do so together. The factors leave them less than this share of their variance, which is
# the floor in R's factanal, and less than this share of what they leave a typical variable.
LEAST_LEFT, UNLIKE_THE_REST = 0.005, 0.05


def fault_of_factors(data: Dataset, result: GraphResult) -> str | None:
    loadings = loadings_of(result)
    count, edges = loadings.shape[1], len(result.edges)
    if not count or result.status == "time_limit":
        return None
    if (idle := int((np.abs(loadings).max(axis=0) == 0).sum())) > 0:
        return (
            f"The data leave nothing to explain for {idle} of the {counted(count, 'factor')}, "
            "whose loadings are zero. Lower n_factors."
        )
    if edges > (most := free_pairs(int((~data.isolated).sum()), count)):
        return (
            f"{counted(count, 'factor')} and {counted(edges, 'edge')} have more parameters than "
            f"there are correlations, so other graphs fit just as well. Lower n_factors, or keep "
            f"k to {most}."
        )
    if collapsed := _collapsed(result):
        return (
            f"A factor has collapsed onto {name_variables(collapsed, data.names)} (a Heywood "
            "case), so it is not hidden, and takes the place of edges there. Lower n_factors, or "
            "leave out a variable that copies or sums others."
        )
    return None


def _collapsed(result: GraphResult) -> list[int]:
    loadings, diagonal = loadings_of(result), result._diagonal
    root = ObservedPrecision.of(result.to_sparse(), loadings).root
    is_pinned = 1 - (root**2).sum(axis=1) / diagonal < PINNED
    residual = result._solved.variances
    left = residual / (residual + (loadings**2).sum(axis=1))
    is_spent = left < min(LEAST_LEFT, UNLIKE_THE_REST * float(np.median(left)))
    return list(np.flatnonzero(is_pinned | is_spent).tolist())
