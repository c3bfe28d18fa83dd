"""The MIP solver: the CBC that comes with PuLP, or the user's, and how far each is believed."""

import copy
import math
import os
import shutil
import time
from dataclasses import replace
from typing import Any

import pulp

from sparseprec._cuts import cbc
from sparseprec._cuts.cbc import Limits, Verdict
from sparseprec._errors import InputError


def check_solver(solver: Any) -> None:
    if solver is None:
        return
    if not isinstance(solver, pulp.LpSolver):
        raise InputError(f"mip_solver must be a PuLP solver, such as pulp.HiGHS(), not {solver!r}.")
    if not solver.available():
        raise InputError(f"mip_solver, {solver.name}, is not installed. Leave it out to use CBC.")
    if not solver.mip:
        raise InputError("mip_solver has mip=False, but the edges must be whole numbers.")


def solve(solver: Any, model: Any, limits: Limits, start: dict[str, float]) -> Verdict:
    """Minimise ``model``. The user's solver is left unchanged."""
    if solver is None:
        return cbc.solve(_locate(pulp.PULP_CBC_CMD.pulp_cbc_path, "cbc"), model, limits, start)
    limits = replace(limits, seconds=min(limits.seconds, solver.timeLimit or math.inf))
    if isinstance(solver, pulp.COIN_CMD):
        nodes = min(limits.nodes, solver.optionsDict.get("maxNodes") or limits.nodes)
        return cbc.solve(_locate(solver.path), model, replace(limits, nodes=nodes), start)
    return _solve_through_pulp(copy.copy(solver), model, limits.seconds)


def _locate(*programs: str) -> str:
    for program in programs:
        if path := shutil.which(program):
            return os.path.abspath(path)
    raise InputError(
        "PuLP has no CBC program for this platform. Put `cbc` on the PATH, or give best_graph "
        "a mip_solver."
    )


def _solve_through_pulp(solver: Any, model: Any, seconds: float) -> Verdict:
    """PuLP's "Optimal" may mean a limit or a gap, so of its statuses only "Infeasible" is proof."""
    if seconds <= 0:
        return Verdict()
    if math.isfinite(seconds):
        solver.timeLimit = seconds if isinstance(solver, pulp.HiGHS) else math.ceil(seconds)
    began = time.perf_counter()
    status = model.solve(solver)
    if status == pulp.LpStatusInfeasible:
        return Verdict(math.inf if time.perf_counter() - began < seconds else -math.inf)
    if status != pulp.LpStatusOptimal:
        return Verdict()
    values = {variable.name: variable.varValue or 0.0 for variable in model.variables()}
    if not isinstance(solver, pulp.HiGHS):
        return Verdict(values=values)
    info = model.solverModel.getInfo()
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
    return Verdict(bound, values, max(info.mip_node_count, 0))
