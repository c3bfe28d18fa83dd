"""Ways to edit a genuine certificate."""

import io
import math
import zipfile
from dataclasses import replace

import numpy as np

from sparseprec import InputError, verify
from sparseprec._proofs.answer import objective_at_most

EXTREMES = [0.0, -0.0, 5e-324, 1e-310, 1e-170, 1e-17, 1.0, 1e8, 1e17, 1e160, 8e307, 1e308, 1.79e308]


def edited(certificate, problem=None, **arrays):
    """Return the certificate with these edits, claiming no bound so that any is returned."""
    problem, proof = certificate.problem | (problem or {}), certificate._proof | arrays
    return replace(certificate, problem=problem, lower_bound=-math.inf, _proof=proof)


def restated(S, certificate, **problem):
    """Edit the problem, and state the objective that the matrix then has, if it is feasible."""
    forged = edited(certificate, problem)
    with np.errstate(all="ignore"):
        return replace(forged, objective=objective_at_most(S, forged.problem, forged._answer))


def one_record(certificate, kind, numbers, pairs=(), fixed_in=(), fixed_out=(), is_own=False):
    """The record numbers the variables as the user does, or with ``is_own`` as the tree did."""
    parts = {"pairs": pairs, "fixed_in": fixed_in, "fixed_out": fixed_out}
    parts = {name: np.array(part, dtype=np.int64).reshape(-1, 2) for name, part in parts.items()}
    parts["numbers"] = np.array(numbers, dtype=float)
    counts = {f"{name}_counts": np.array([len(part)]) for name, part in parts.items()}
    if not is_own:
        parts["order"] = np.arange(certificate.problem["size"])
    return edited(certificate, parents=np.array([-1]), kinds=np.array([kind]), **parts, **counts)


def bound_or_refusal(S, certificate):
    try:
        return verify(S, certificate)
    except InputError:
        return -math.inf


def scrambled(values, rng):
    """Return the numbers with one, some or all of them made extreme, scaled or nudged."""
    chosen = rng.random(values.shape) < rng.choice([0.0, 0.05, 0.5, 1.0])
    chosen.flat[rng.integers(values.size)] = True
    extreme = rng.choice(EXTREMES, rng.choice([1, values.size])) * rng.choice([1, 1, -1])
    extreme = np.resize(extreme, values.shape)
    with np.errstate(over="ignore"):
        nudged = values * (1 + 10.0 ** -rng.integers(1, 16) * rng.standard_normal(values.shape))
        edits = [extreme, values * extreme, values + extreme, nudged]
    return np.where(chosen, edits[rng.integers(4)], values)


def repacked(content, method=zipfile.ZIP_DEFLATED, **entries):
    old, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    parts = {name: old.read(name) for name in old.namelist()}
    for name, value in entries.items():
        part = io.BytesIO()
        np.save(part, np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value)
        parts[f"{name}.npy"] = part.getvalue()
    with zipfile.ZipFile(buffer, "w", method) as new:
        for name, part in parts.items():
            new.writestr(name, part)
    return buffer.getvalue()
