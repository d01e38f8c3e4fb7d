"""Whether prices gain from our own load forecast as a known-ahead column, beyond the published load."""

from datetime import date

from common import STUDIES, from_frame, print_table, replay, study
from dayahead.evaluation.metrics import mae

CASES = {"spain": (2016, 2018), "dk2": (2017, 2019), "new-england": (2007, 2009)}


def row(name: str, cutoff: str) -> list[object]:
    start, year = CASES[name]
    frame = study(name)[0][["time", "load", "price"]]
    plain = from_frame(frame, *STUDIES[name])
    load = replay(plain, "ridge", "load", (date(start, 2, 1), date(year, 12, 31)), cutoff=cutoff)
    joined = frame.merge(load[["time", "forecast"]], how="left")
    errors = []
    for data in (plain, from_frame(joined, *STUDIES[name], ["forecast"])):
        result = replay(data, "ridge", "price", (date(year, 1, 1), date(year, 12, 31)), cutoff=cutoff)
        errors.append(mae(result["actual"], result["forecast"]))
    return [f"{name} {year}", *errors, f"{errors[1] / errors[0] - 1:+.1%}"]


if __name__ == "__main__":
    print_table(
        ["`ridge`, price MAE under `gate`", "Without", "With", "Change"], (row(n, "gate") for n in CASES)
    )
