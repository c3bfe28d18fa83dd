"""Which toggles of an allowed graph leave it allowed."""

import numpy as np

from sparseprec._base.types import Ints
from sparseprec._input.structure import Rules


def allowed_toggles(rules: Rules, edges: Ints, pairs: Ints, is_edge: np.ndarray) -> np.ndarray:
    """Return `Rules.allows` for ``edges`` with each of ``pairs`` toggled, all at once."""
    keys, step = rules.keys(pairs), np.where(is_edge, -1, 1)
    fixed = np.concatenate([rules.keys(rules.required), rules.keys(rules.forbidden)])
    allowed = ~np.isin(keys, fixed) & _within(len(edges) + step, rules.min_edges, rules.max_edges)
    degrees = rules.degrees(edges)
    before, after = degrees[pairs], degrees[pairs] + step[:, None]
    allowed &= _within(after, rules.min_degree[pairs], rules.max_degree[pairs]).all(axis=1)
    if rules.squares:
        allowed &= _within(degrees @ degrees + (after**2 - before**2).sum(axis=1), *rules.squares)
    if rules.hubs:
        most, degree = rules.hubs
        gained = (after > degree).sum(axis=1) - (before > degree).sum(axis=1)
        allowed &= (degrees > degree).sum() + gained <= most
    if rules.acyclic:
        labels = rules.components(edges)[1][pairs]
        allowed &= is_edge | (labels[:, 0] != labels[:, 1])
    for rule in rules.linear:
        weights = np.zeros(len(pairs))
        for key, weight in zip(rules.keys(rule.edges), rule.weights, strict=True):
            weights[keys == key] += weight
        allowed &= _within(rules.total(rule, edges) + step * weights, rule.low, rule.high)
    return np.asarray(allowed)


def _within(values: np.ndarray, low: float | Ints, high: float | Ints) -> np.ndarray:
    return np.asarray((low <= values) & (values <= high))
