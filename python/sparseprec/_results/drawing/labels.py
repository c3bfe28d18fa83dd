"""Finds room for the nodes' names. All lengths are in the layout's units."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparseprec._base.types import Floats, Ints

LONGEST_LABEL = 28
# Where a name may go beside its node, the preferred sides first.
SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Labels(NamedTuple):
    """Names by their centres, with half the width and height of each."""

    nodes: Ints
    texts: list[str]
    centres: Floats
    halves: Floats
    is_inside: bool


def shortened(name: str) -> str:
    return name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "\u2026"


def width_in_ems(text: str) -> float:
    """Estimate the width in a sans-serif font, since no device is at hand to measure it."""

    def width(letter: str) -> float:
        if letter in "mwMW@%\u2026" or unicodedata.east_asian_width(letter) in "WF":
            return 0.95
        return 0.34 if letter in "fijlrtI.,:;'()/- " else 0.68 if letter.isupper() else 0.62

    return sum(map(width, text))


def inside(nodes: Ints, texts: Sequence[str], points: Floats) -> Labels:
    return Labels(
        nodes, [texts[at] for at in nodes], points[nodes], np.zeros((len(nodes), 2)), True
    )


def beside(
    order: Ints,
    texts: Sequence[str],
    points: Floats,
    radii: Floats,
    *,
    font: float,
    most: int,
    obstacles: Floats,
    may_skip: bool,
) -> Labels:
    """Put each name, in ``order``, on the side of its node where it hides least.

    ``obstacles`` has the rows x, y, radius and the cost of hiding it. With ``may_skip``, a name
    that would come near an earlier one is left out.
    """
    nodes: list[int] = []
    centres, halves = np.empty((0, 2)), np.empty((0, 2))
    spacing = font * (np.array([1.2, 1.2]) if may_skip else 0.1)
    for node in order.tolist():
        if len(nodes) >= most:
            break
        half = font * np.array([width_in_ems(texts[node]) / 2 + 0.1, 0.6])
        reach = (radii[node] + 0.15 * font) / np.hypot(*SIDES.T)[:, None]
        spots = points[node] + SIDES * (half + reach)
        clashes = (
            (np.abs(spots[:, None] - centres) < half + halves + spacing).all(axis=2).sum(axis=1)
        )
        if may_skip and clashes.all():
            continue
        gaps = np.maximum(np.abs(spots[:, None] - obstacles[:, :2]) - half, 0)
        hidden = (np.hypot(gaps[..., 0], gaps[..., 1]) < obstacles[:, 2]) @ obstacles[:, 3]
        best = np.argmin(1e6 * clashes + hidden + 0.02 * np.arange(len(SIDES)))
        nodes.append(node)
        centres, halves = np.vstack([centres, spots[best]]), np.vstack([halves, half])
    return Labels(
        np.array(nodes, dtype=np.int64), [texts[at] for at in nodes], centres, halves, False
    )
