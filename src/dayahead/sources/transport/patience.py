"""How long to wait for a service and how often to try, as the environment says."""

import math
import os
from dataclasses import dataclass
from typing import Self

from dayahead.errors import InputError


def number_from_environment(name: str, default: float, least: float) -> float:
    text = os.environ.get(name, "").strip()
    try:
        number = float(text) if text else default
    except ValueError:
        number = math.nan
    if not least <= number <= 1e6:
        raise InputError(f"{name} is {text!r}. Set it to a number from {least:g} to 1000000, or unset it.")
    return number


@dataclass(frozen=True)
class Patience:
    timeout: float  # seconds of silence
    retries: int
    wait: float  # seconds before the first retry; doubles with each

    @classmethod
    def from_environment(cls, timeout: float = 30) -> Self:
        return cls(
            number_from_environment("DAYAHEAD_HTTP_TIMEOUT", timeout, least=0.001),
            int(number_from_environment("DAYAHEAD_HTTP_RETRIES", 3, least=0)),
            number_from_environment("DAYAHEAD_HTTP_WAIT", 1, least=0),
        )
