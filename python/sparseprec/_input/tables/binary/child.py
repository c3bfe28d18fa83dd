"""The program that `process` starts: arguments come on standard input, and the outcome goes out."""

import importlib
import os
import pickle
import sys
from pathlib import Path
from types import ModuleType


def main() -> None:
    # An empty stand-in for the package spares the second that importing all of it takes.
    package = sys.modules["sparseprec"] = ModuleType("sparseprec")
    package.__path__ = [str(Path(__file__).parents[3])]
    refusal = importlib.import_module("sparseprec._base.errors").InputError
    # What a library prints must not mix with the outcome.
    with os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)
        try:
            reader = importlib.import_module(f"sparseprec._input.tables.binary.{sys.argv[1]}")
            outcome = "done", reader.read(*pickle.load(sys.stdin.buffer))
        except refusal as error:
            outcome = "refusal", str(error)
        except ImportError as error:
            outcome = "absent", str(error)
        except MemoryError:
            outcome = "damage", ""
        except Exception as error:
            outcome = "damage", str(error)[:200] or "it is damaged or cut short"
        pickle.dump(outcome, out, pickle.HIGHEST_PROTOCOL)
    # Some libraries abort while they shut down.
    os._exit(0)


if __name__ == "__main__":
    main()
