"""Keeps a keyword argument working under the name that it was released with."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
KEYWORDS = {"question": "spec", "questions": "specs"}  # released name: today's


def takes_released_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Let a function also take its keywords under the older names in KEYWORDS."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> R:
        return function(*arguments, **{KEYWORDS.get(name, name): value for name, value in keywords.items()})

    return call
