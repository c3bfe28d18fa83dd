"""Run folds, grids and resamples through joblib."""

import numbers
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

from sparseprec._base.cores import usable_cores
from sparseprec._base.errors import InputError
from sparseprec._base.progress import counted
from sparseprec._base.run import SHARING_CORES

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def run_tasks(
    work: Callable[[Task], Answer], tasks: Sequence[Task], n_jobs: int | None
) -> list[Answer]:
    """Return ``[work(task) for task in tasks]``, computed on joblib's current backend.

    ``work`` must pickle and have no side effects: a cluster runs it again if a worker dies.
    Parallel tasks get one solver thread each, unless ``threads`` is given. BLAS gets one thread
    in serial runs too, so that both round alike.
    """
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be None, a positive count or -1 for all, not {n_jobs!r}.")
    n_jobs = _within_quota(n_jobs)
    with _thread_pools().limit(limits=1):
        if len(tasks) < 2 or SHARING_CORES.get() or effective_n_jobs(n_jobs) == 1:
            return [work(task) for task in counted(tasks)]
        # Dask would leave a large argument with one worker, and lose it if that worker dies.
        calls = (delayed(_on_one_core)(partial(work, task)) for task in counted(tasks))
        return list(Parallel(n_jobs=n_jobs)(calls))


def _within_quota(n_jobs: int | None) -> int | None:
    """Count "all cores" within a job's quota, which joblib sees only for a whole container."""
    if n_jobs is None or n_jobs > 0:
        return n_jobs
    is_local = type(get_active_backend()[0]).__module__ == "joblib._parallel_backends"
    if not is_local:
        return n_jobs
    return max(1, min(int(effective_n_jobs(n_jobs)), usable_cores() + 1 + n_jobs))


def _on_one_core(work: Callable[[], Answer]) -> Answer:
    token = SHARING_CORES.set(True)
    try:
        with _thread_pools().limit(limits=1):
            return work()
    finally:
        SHARING_CORES.reset(token)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
