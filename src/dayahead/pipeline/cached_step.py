"""The base class of steps, which keep a stage's output in a file that serves as its cache."""

import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

from dayahead.storage.tables import intact_facts


class Step(ABC):
    """A piece of work whose output is one file."""

    path: Path  # named by the digest of all that the output depends on

    def is_cached(self) -> bool:
        """Return whether the output exists, is undamaged and records no model's crash."""
        facts = intact_facts(self.path)
        if facts is None or facts.get("crashed"):
            return False
        with contextlib.suppress(OSError):
            os.utime(self.path)  # for pruning by last use
        return True

    @abstractmethod
    def build(self) -> bool:
        """Write the output. Return False if that took only the reuse of earlier work."""


def build_all(steps: Iterable[Step]) -> bool:
    """Build steps in one process, so that they can share work. Return whether any had to compute."""
    computed = [step.build() for step in steps]
    return any(computed)
