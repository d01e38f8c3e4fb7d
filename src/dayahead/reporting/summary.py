"""A report in short: a summary for the terminal, and artifacts for Prefect."""

import re

from dayahead.reporting import highlights as answers
from dayahead.reporting import tables, wording
from dayahead.reporting.artifacts import artifacts
from dayahead.reporting.content import Report
from dayahead.reporting.summary_schema import Digest
from dayahead.reporting.target_data import Subject, subjects_of

# A file's name or header could otherwise steer the terminal.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
# Of the leaderboard, to fit 80 characters. A price gives up MAPE for the battery's share.
TERMINAL_COLUMNS = {"load": (0, 1, 2, 3, 4, 8), "price": (0, 1, 2, 3, 8, 9)}


def digest(report: Report, subjects: list[Subject] | None = None) -> Digest:
    """Return a report's summary for the terminal, and its artifacts for Prefect."""
    subjects = subjects or subjects_of(report)
    reasons = report.reasons
    lines = [f"Status: {report.status}", *(f"  - {reason}" for reason in reasons), ""]
    lines += [f"{wording.market_name(report)}: {wording.heading(report)}", wording.conditions(report)]
    lines += [f"Warning: {warning}" for warning in report.warnings if warning not in reasons]
    for subject in subjects:
        lines += ["", wording.titled(subject.part.label, subject.part.unit)]
        lines += [f"  {line}" for line in _target_lines(subject)]
    closing = [f"Note: {note}" for note in report.notes]
    closing += [wording.SIMULATED] if report.market.simulated else []
    lines += ["", *closing] if closing else []
    return Digest(
        summary="\n".join(CONTROL.sub(" ", line).rstrip() for line in lines),
        reasons=[CONTROL.sub(" ", reason) for reason in reasons],
        artifacts=[artifact for subject in subjects for artifact in artifacts(subject)],
    )


def _target_lines(subject: Subject) -> list[str]:
    if subject.is_backfill:
        board = tables.leaderboard(subject)
        rows = [
            [row[at] for at in TERMINAL_COLUMNS[subject.part.target]] for row in (board.head, *board.rows)
        ]
        lines = (
            [*aligned(rows, words=(0,)), *filter(None, [tables.lacking_days(subject)])] if board.rows else []
        )
    else:
        rows = [[headline.name, headline.value, headline.remark] for headline in answers.headlines(subject)]
        lines = aligned(rows, words=(0, 2))
        if days := tables.by_day(subject):
            lines += ["", *aligned([days.head, *days.rows], days.words), ""]
    lines += [f"Warning: {warning}" for warning in subject.warnings]
    lines += [f"{answer.topic}: {answer.text}" for answer in answers.answers(subject)]
    return lines + [f"Left out: {model}: {reason}" for model, reason in subject.part.left_out.items()]


def aligned(rows: list[list[str]], words: tuple[int, ...]) -> list[str]:
    """Return rows as lines of aligned columns. Those in `words` align left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{text:{'<' if at in words else '>'}{widths[at]}}" for at, text in enumerate(row))
        for row in rows
    ]
