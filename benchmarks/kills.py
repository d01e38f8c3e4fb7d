"""Kills a backfill with SIGKILL at 20 random moments, and checks that it resumes to the unbroken numbers."""

import random
import time
from pathlib import Path

import pandas as pd

from commands import scratch_server, timed
from dayahead.storage.tables import read_table
from support.processes import kill_outright, start

KILLS = 20
WORDS = ["backfill", "demo", "--from", "2024-01-01", "--to", "2024-12-31", "--models", "naive-week,ridge"]


def results(home: Path) -> pd.DataFrame:
    (path,) = home.glob("artifacts/runs/demo/*/results.parquet")
    return read_table(path).frame


def main() -> None:
    rng, kills, finished = random.Random(0), 0, 0
    with scratch_server() as (folder, _):
        span = timed(*WORDS, home=folder / "unbroken").seconds
        # A run that outlives its moment is finished and compared, and the next starts from nothing.
        while True:
            home = folder / str(finished)
            process = start(*WORDS, home=home)
            moment = time.monotonic() + (rng.uniform(0.1, 0.7) * span if kills < KILLS else 3600)
            while process.poll() is None and time.monotonic() < moment:
                time.sleep(0.01)
            if process.poll() is None:
                kill_outright(process)
                kills += 1
                for path in home.rglob("*.parquet"):
                    read_table(path)
                continue
            assert process.returncode == 0, process.communicate()[1]
            pd.testing.assert_frame_equal(results(home), results(folder / "unbroken"), check_exact=True)
            finished += 1
            if kills == KILLS:
                break
    print(f"{kills} kills over {finished} backfills: every file whole, every result as the unbroken run's.")


if __name__ == "__main__":
    main()
