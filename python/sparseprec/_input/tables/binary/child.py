"""The program that `process` starts: arguments come on standard input, and the outcome goes out."""

import importlib
import os
import pickle
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO


def outcome_of(module: str, arguments: BinaryIO) -> tuple[str, Any]:
    """Run a reader on its pickled arguments, and return how that ended."""
    refusal = importlib.import_module("sparseprec._base.errors").InputError
    try:
        reader = importlib.import_module(f"sparseprec._input.tables.binary.{module}")
        return "done", reader.read(*pickle.load(arguments))
    except refusal as error:
        return "refusal", str(error)
    except ImportError as error:
        return "absent", str(error)
    except MemoryError:
        return "damage", ""
    except Exception as error:
        return "damage", str(error)[:200] or "it is damaged or cut short"


def main() -> None:
    # An empty stand-in for the package spares the second that importing all of it takes.
    package = sys.modules["sparseprec"] = ModuleType("sparseprec")
    package.__path__ = [str(Path(__file__).parents[3])]
    # What a library prints must not mix with the outcome.
    with os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)
        pickle.dump(outcome_of(sys.argv[1], sys.stdin.buffer), out, pickle.HIGHEST_PROTOCOL)
    # Some libraries abort while they shut down.
    os._exit(0)


if __name__ == "__main__":
    main()
