"""Runs a subcommand, and says how its failures reach the user."""

import importlib
import io
import logging
import os
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextvars import copy_context

from sparseprec._base import progress
from sparseprec._base.errors import DataWarning, InputError
from sparseprec._command.flags import BROKEN_PIPE, FAILED, INTERRUPTED, make_parser
from sparseprec._command.wording import NOTICES, in_flags, notice, show_warnings


def _run(flags: Namespace) -> int:
    progress.ENABLED.set(not flags.quiet)
    NOTICES.set([])
    if flags.verbose:
        logging.basicConfig(format="sparseprec: %(message)s")
        progress.logger.setLevel(logging.INFO)
    # Imported only now, so that --help need not wait for what the subcommands use.
    subcommand = importlib.import_module(f"sparseprec._command.subcommands.{flags.command}")
    with warnings.catch_warnings():
        warnings.simplefilter("default", DataWarning)
        show_warnings()
        return int(subcommand.run(flags))


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    flags = make_parser().parse_args(arguments)
    flags.line = shlex.join(["sparseprec", *arguments])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = copy_context().run(_run, flags)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        notice("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        notice(
            f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"
        )
    except MemoryError:
        notice("error: Out of memory. Use fewer variables.")
    except (InputError, ImportError, RuntimeError) as error:
        notice(f"error: {in_flags(error)}")
    return FAILED
