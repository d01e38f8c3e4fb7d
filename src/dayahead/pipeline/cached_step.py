"""What makes a step cached."""

import contextlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

from dayahead.storage.tables import intact_facts


class Step(ABC):
    path: Path  # named by the digest of all that the output depends on

    def is_cached(self) -> bool:
        """False for a file that is absent or damaged, or that records a model's crash."""
        facts = intact_facts(self.path)
        if facts is None or facts.get("crashed"):
            return False
        with contextlib.suppress(OSError):
            os.utime(self.path)  # for pruning by last use
        return True

    @abstractmethod
    def build(self) -> bool:
        """Write the output. False if that took only the reuse of earlier work."""


def build_all(steps: Iterable[Step]) -> bool:
    """In one process, so that they can share work. False if all was reused."""
    computed = [step.build() for step in steps]
    return any(computed)
