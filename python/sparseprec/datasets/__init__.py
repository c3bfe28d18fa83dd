"""Simulated Gaussian graphical models, and real data sets."""

from sparseprec.datasets._generators import (
    make_chain,
    make_complete,
    make_factors,
    make_random_edges,
    make_random_gram,
    make_uniform,
)
from sparseprec.datasets._loaders import (
    RealData,
    load_arabidopsis,
    load_bfi,
    load_dow,
    load_estrogen,
    load_hess,
    load_sachs,
    load_sp500,
    load_west,
    load_yields,
)
from sparseprec.datasets._simulation import Simulation

__all__ = [
    "RealData",
    "Simulation",
    "load_arabidopsis",
    "load_bfi",
    "load_dow",
    "load_estrogen",
    "load_hess",
    "load_sachs",
    "load_sp500",
    "load_west",
    "load_yields",
    "make_chain",
    "make_complete",
    "make_factors",
    "make_random_edges",
    "make_random_gram",
    "make_uniform",
]
