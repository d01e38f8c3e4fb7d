"""The pipeline's own costs, on the simulated market with default models. Run it on an idle machine.

With --next-day, only the daily runs are timed, which takes about two minutes.
"""

import sys
from pathlib import Path

from commands import Cost, scratch_server, timed
from common import print_table

EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"


def backfill(home: Path, first: str, workers: int) -> Cost:
    words = ["backfill", "demo", "--target", "price", "--from", first, "--to", "2024-12-31"]
    return timed(*words, "--workers", workers, home=home)


def backfill_rows(folder: Path, empty: float) -> list[list]:
    short = backfill(folder / "short", "2024-08-08", 2)
    two = backfill(folder / "two", "2021-01-02", 2)
    cached = min(backfill(folder / "two", "2021-01-02", 2).seconds for _ in range(3))
    one = backfill(folder / "one", "2021-01-02", 1)
    return [
        ["Cached rerun of a 1,460-day backfill / empty flow", cached, empty],
        ["1,460 days, one worker / two workers", one.seconds, two.seconds],
        ["1,460 days / 146 days", two.seconds, short.seconds],
        ["1,460 days / 146 days, peak MB", two.megabytes, short.megabytes],
    ]


def daily(home: Path, day: int) -> Cost:
    return timed("forecast", "--day", f"2025-06-{day}", home=home)


def main() -> None:
    with scratch_server() as (folder, api):
        options = {"command": [sys.executable, "-c", EMPTY_FLOW], "env": {"PREFECT_API_URL": api.url}}
        first = daily(folder / "daily", 10).seconds
        # In turns, so that both meet the same machine.
        pairs = [(timed(home=folder, **options), daily(folder / "daily", day)) for day in range(11, 15)]
        empty, next_day = (min(cost.seconds for cost in costs) for costs in zip(*pairs, strict=True))
        peaks = [max(cost.megabytes for cost in costs) for costs in zip(*pairs, strict=True)]
        cached = min(daily(folder / "daily", 14).seconds for _ in range(3))
        rows = [
            ["First daily run, both targets / empty flow", first, empty],
            ["Next day's run / empty flow", next_day, empty],
            ["Cached daily rerun / empty flow", cached, empty],
            ["Next day's run / empty flow, peak MB", peaks[1], peaks[0]],
        ]
        if "--next-day" not in sys.argv:
            rows += backfill_rows(folder, empty)
    print_table(["Seconds", "This", "Peer", "Ratio"], [[name, a, b, a / b] for name, a, b in rows])


if __name__ == "__main__":
    main()
