"""Simulated Gaussian graphical models, and real data sets."""

from sparseprec.datasets._generators import (
    make_chain,
    make_complete,
    make_factors,
    make_random_edges,
    make_random_gram,
    make_uniform,
)
from sparseprec.datasets._simulation import Simulation

__all__ = [
    "Simulation",
    "make_chain",
    "make_complete",
    "make_factors",
    "make_random_edges",
    "make_random_gram",
    "make_uniform",
]
