"""From the text of a flag to its value."""

import argparse
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any


def number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def number_or(*words: str) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text if text in words else float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be a number or {' or '.join(words)}") from None

    return parse


def whole_number(least: int, *words: str) -> Callable[[str], int | str]:
    def parse(text: str) -> int | str:
        if text in words:
            return text
        if not text.isdecimal() or int(text) < least:
            allowed = ", or ".join([f"a whole number from {least}", *words])
            raise argparse.ArgumentTypeError(f"must be {allowed}")
        return int(text)

    return parse


def group_weights(text: str) -> str | list[float]:
    if text in ("equal", "size"):
        return text
    with suppress(ValueError):
        weights = list(map(float, text.split(",")))
        if all(0 < weight < math.inf for weight in weights):
            return weights
    raise argparse.ArgumentTypeError("must be equal, size, or positive numbers between commas")
