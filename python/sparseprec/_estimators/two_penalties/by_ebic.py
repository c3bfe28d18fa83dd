"""Score pairs of penalties by EBIC, and spare the refits of dense graphs that cannot win."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sparseprec._base.types import Floats
from sparseprec._estimators.likelihood import deviance_rows, ebic_edge_cost
from sparseprec._estimators.two_penalties.grid import Pair
from sparseprec._input.samples import Dataset

# A candidate is hopeless if it is worse than the best by the price, in each group, of so many
# edges, or of so many for each variable if that is more.
HOPELESS_EDGES, HOPELESS_SHARE = 20, 0.1
# A graph is costly if it has more than so many edges, and twice those of the best.
COSTLY_EDGES = 500
# Before such a graph is refitted, the pairs at these shares of the way to it are.
PROBES = (0.25, 0.5, 0.75)


def hopeless_rise(data: Dataset, gamma: float) -> float:
    edges = max(HOPELESS_EDGES, HOPELESS_SHARE * data.size)
    return edges * ebic_edge_cost(data, gamma) * deviance_rows(data.n_samples or 0)


class Best(NamedTuple):
    ebic: float
    pair: Pair
    fit: Any


@dataclass
class EbicScores:
    """A pair scores -inf if it has no fit, or if a rise of ``margin`` lies on the way to it."""

    attempt: Callable[[Pair, Any], Any]
    pattern: Callable[[Any], bytes]
    ebic: Callable[[Any], float]
    margin: float
    _known: dict[bytes, float] = field(default_factory=dict)
    _best: Best | None = None

    def __call__(self, pair: Pair, starts: Any) -> tuple[Floats, list[Any]]:
        start = starts and starts[0]
        if (fit := self.attempt(pair, start)) is None:
            return np.array([-math.inf]), [start]
        ebic = math.inf if self._is_out_of_reach(pair, fit) else self._judge(fit)
        if ebic < (self._best.ebic if self._best else math.inf):
            self._best = Best(ebic, pair, fit)
        return np.array([-ebic]), [fit]

    def _judge(self, fit: Any) -> float:
        if (pattern := self.pattern(fit)) not in self._known:
            self._known[pattern] = self.ebic(fit)
        return self._known[pattern]

    def _is_out_of_reach(self, pair: Pair, fit: Any) -> bool:
        if (best := self._best) is None or self.margin == math.inf:
            return False
        if len(fit.edges) <= max(COSTLY_EDGES, 2 * len(best.fit.edges)):
            return False
        for share in PROBES:
            alpha, other = ((1 - share) * np.array(best.pair) + share * np.array(pair)).tolist()
            probe = self.attempt((alpha, other), best.fit)
            if probe is not None and self._judge(probe) > best.ebic + self.margin:
                return True
        return False
