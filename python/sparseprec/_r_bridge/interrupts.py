"""Ctrl-C under a reticulate whose signal handler asks R whether an interrupt is pending."""

import sys
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Pending:
    """Asks R. Now and then R takes the interrupt while it answers, and the question fails."""

    ask: Callable[[bool], bool]

    def __call__(self, clear: bool) -> bool:
        try:
            return self.ask(clear)
        except RuntimeError:
            return True


def keep_interrupts() -> None:
    """Keep such an interrupt from turning into an error, which would lose the best answer."""
    signals = sys.modules.get("rpytools.signals")
    ask = getattr(signals, "_callback", None)
    if ask is not None and not isinstance(ask, Pending):
        vars(signals)["_callback"] = Pending(ask)
