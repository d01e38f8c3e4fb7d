"""Typed notices: what a run tells its user, in a form that code can act on without reading the words."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self

from dayahead.core.names import Status


class Topic(StrEnum):
    """What a notice is about. The values are stored, and appear in `latest.json`."""

    NOTE = "note"  # how the data was read, or anything else that changes no decision
    ASSUMPTION = "assumption"  # a guess about a file, which an option can replace
    HINDSIGHT = "hindsight"
    SHORT_HISTORY = "short-history"
    SUSPECT_DATA = "suspect-data"  # readings that look wrong, or were replaced
    UNUSED_READINGS = "unused-readings"
    ALREADY_CLEARED = "already-cleared"
    DRIFT = "drift"
    STALE_DATA = "stale-data"
    IMPLAUSIBLE_DATA = "implausible-data"  # the newest readings look wrong, and the forecast rests on them
    MISSING_INPUT = "missing-input"  # one that the run should have had
    REJECTED_INPUT = "rejected-input"
    MISSING_MEMBER = "missing-member"
    MISSING_TARGET = "missing-target"
    AFTER_CLOSE = "after-close"
    FAILURE = "failure"


DEGRADING = frozenset(
    {
        Topic.STALE_DATA,
        Topic.IMPLAUSIBLE_DATA,
        Topic.MISSING_INPUT,
        Topic.REJECTED_INPUT,
        Topic.MISSING_MEMBER,
        Topic.MISSING_TARGET,
        Topic.AFTER_CLOSE,
    }
)


class Notice(str):
    """A sentence with its topic. It is a string, so programs that print or join notes keep working."""

    topic: Topic

    def __new__(cls, text: str, topic: Topic = Topic.NOTE) -> Self:
        notice = super().__new__(cls, text)
        notice.topic = topic
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.topic)


def topic_of(notice: str) -> Topic:
    """Return a notice's topic. A plain string is a mere note."""
    return notice.topic if isinstance(notice, Notice) else Topic.NOTE


def left_out_notices(target: str, reasons: Mapping[str, str]) -> list[str]:
    """Return a notice for each model that was left out of a target, with the topic of its reason."""
    return [Notice(f"{name} is left out of {target}: {why}", topic_of(why)) for name, why in reasons.items()]


def reasons_in(notices: Iterable[str]) -> list[str]:
    """Return the notices that make a run degraded, each once."""
    return list(dict.fromkeys(notice for notice in notices if topic_of(notice) in DEGRADING))


def status_of(notices: Iterable[str]) -> Status:
    """Return the status of a run that gave a forecast with these notices."""
    return "degraded" if reasons_in(notices) else "ok"


def to_records(notices: Iterable[str]) -> list[dict[str, str]]:
    """Return notices as plain data for JSON, with their topics."""
    return [{"topic": str(topic_of(notice)), "text": str(notice)} for notice in notices]


def from_records(records: Iterable[dict[str, str]]) -> list[str]:
    """Return the notices that `to_records` wrote."""
    return [Notice(record["text"], Topic(record["topic"])) for record in records]
