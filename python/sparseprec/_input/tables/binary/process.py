"""Runs a reader in a process of its own.

The libraries believe the sizes that a file states, and some abort when a file is damaged or memory
runs out. The reader sets limits on its process, and whatever ends it becomes a message here.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from sparseprec._base.errors import InputError

# Pools of threads and of memory reserve address space, which counts against the limit.
FRUGAL = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "2",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
TOO_MUCH = "it is damaged, or needs far more than its size suggests"


def _outcome_apart(module: str, arguments: bytes) -> Any:
    # -P keeps the script's folder off the path, where its modules would hide the libraries.
    command = [sys.executable, "-P", str(Path(__file__).with_name("child.py")), module]
    ended = subprocess.run(command, input=arguments, capture_output=True, env=os.environ | FRUGAL)
    return pickle.loads(ended.stdout) if ended.returncode == 0 else ("damage", "")


def run_reader(module: str, kind: str, remedy: str, *arguments: Any) -> Any:
    """Return ``read(*arguments)`` of a module of this folder. ``kind`` names its files."""
    outcome, value = _outcome_apart(module, pickle.dumps(arguments))
    if outcome == "refusal":
        raise InputError(value)
    if outcome == "absent":
        raise ImportError(value)
    if outcome == "damage":
        raise InputError(f"This is not {kind} that can be read ({value or TOO_MUCH}). {remedy}")
    return value
