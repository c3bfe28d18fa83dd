"""Colours and shapes."""

from typing import NamedTuple

import numpy as np

from sparseprec._base.types import Floats, Ints
from sparseprec._results.groups import OTHER, Groups

# Blue and vermilion, which most colour-blind readers tell apart.
POSITIVE, NEGATIVE = "#0072B2", "#D55E00"
# No blue or orange. They differ in lightness too, and so stay apart under each colour blindness.
GROUP_COLOURS = ("#F5DC50", "#44AA88", "#B79CED", "#882255", "#BFE8A0", "#4B2A85", "#6B4A2B")
NEUTRAL, INK = "#E3E3E3", "#222222"
# Further groups take the colours again, in another shape.
SHAPES = ("circle", "square", "diamond", "triangle")
# A picture marks this many modules at most, and none smaller than this.
MOST_MODULES, SMALLEST_MODULE = 2 * len(GROUP_COLOURS), 3


class Mark(NamedTuple):
    """How the nodes of one group look."""

    name: str
    fill: str
    shape: str


def marks_of(groups: Groups) -> list[Mark]:
    """Return a mark for each group. One for the other variables comes last, at index -1."""
    count = len(GROUP_COLOURS)
    return [
        *(
            Mark(name, GROUP_COLOURS[at % count], SHAPES[at // count % len(SHAPES)])
            for at, name in enumerate(groups.names)
        ),
        Mark(OTHER, NEUTRAL, SHAPES[0]),
    ]


def module_groups(modules: Ints) -> Groups:
    """Return the largest modules as groups, numbered as in the table of nodes."""
    sizes = np.bincount(modules)
    smallest = SMALLEST_MODULE if len(sizes) > len(GROUP_COLOURS) else 2
    count = min(MOST_MODULES, int(np.count_nonzero(sizes >= smallest)))
    names = [f"module {at + 1}" for at in range(count)]
    return Groups(names, np.where(modules < count, modules, -1))


def outline(shape: str) -> Floats:
    """Return the corners of a node of radius 1. Those of a polygon reach 10% further."""
    corners, turn = {"circle": (48, 0), "square": (4, 0.5), "diamond": (4, 0), "triangle": (3, 0)}[
        shape
    ]
    angles = 2 * np.pi * (np.arange(corners) + turn) / corners
    reach = 1 if shape == "circle" else 1.1
    return np.column_stack([reach * np.sin(angles), reach * np.cos(angles)])


def ink_on(fill: str) -> str:
    lightness = np.dot(list(bytes.fromhex(fill[1:])), (0.3, 0.59, 0.11))
    return INK if lightness > 120 else "#FFFFFF"


def edge_colours(weights: Floats, opacities: Floats) -> list[str]:
    """Return "#RRGGBBAA" for each edge."""
    return [
        f"{POSITIVE if weight > 0 else NEGATIVE}{round(255 * opacity):02X}"
        for weight, opacity in zip(weights.tolist(), opacities.tolist(), strict=True)
    ]
