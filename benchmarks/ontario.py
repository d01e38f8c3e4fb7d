"""Twelve years of Ontario load through Prefect with Rani's models; then a repeat, and one more day."""

from collections import Counter

import pandas as pd

from commands import scratch_server, timed
from common import data_path, print_table
from dayahead.evaluation.metrics import mape
from support.processes import Api, until

PUBLISHED = {"naive-day": 5.11, "naive-week": 6.35, "sarima": 3.06, "sarima-vss": 3.48, "rbfn": 2.75}
PUBLISHED |= {"sarima-rbfn": 2.50}


def training_states(api: Api) -> Counter[str]:
    runs = {"id": {"any_": [api.newest_flow_run()["id"]]}}

    def count(name: str, state: str) -> int:
        tasks = {"name": {"like_": f"{name} ieso"}, "state": {"name": {"any_": [state]}}}
        return api.post("/task_runs/count", flow_runs=runs, task_runs=tasks)

    until(lambda: count("report", "Completed") + count("report", "Cached"))
    return Counter({state: count("train", state) for state in ("Completed", "Cached")})


def main() -> None:
    with scratch_server() as (home, api):
        words = [
            "backfill",
            "ieso",
            "--mirror",
            data_path("ieso"),
            "--target",
            "load",
            "--cutoff",
            "midnight",
        ]
        words += ["--models", ",".join(PUBLISHED), "--from", "2007-01-01", "--output", home / "out.parquet"]
        rows = []
        for label, last in (("To 30 December 2018", 30), ("Extended by a day", 31), ("Repeated", 31)):
            cost = timed(*words, "--to", f"2018-12-{last}", home=home)
            states = training_states(api)
            rows.append([label, cost.seconds, cost.megabytes, states["Completed"], states["Cached"]])
        print_table(["Run", "Seconds", "Peak MB", "Train tasks computed", "Cached"], rows, 0)
        models = pd.read_parquet(home / "out.parquet").groupby("model")
        scores = [
            [name, PUBLISHED.get(name, ""), mape(own["actual"], own["forecast"])] for name, own in models
        ]
        print_table(["Model", "Published MAPE", "Ours"], scores)


if __name__ == "__main__":
    main()
