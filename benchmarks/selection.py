"""Changes only `[selection] method`, on two loads and two prices of the tuning periods.

python benchmarks/selection.py [--models A,B]

Prints the MAE of the models' mean under `gate`. All default members read the same selected inputs.
"""

import argparse

import numpy as np

from common import print_table
from dayahead.settings import load_settings
from tuning import CASES, errors_of, replay_members

METHODS = ("none", "acf", "information", "both")
SERIES = ("nsw", "spain-load", "de-lu", "dk2")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", default="ridge")
    names = parser.parse_args().models.split(",")
    errors = np.empty((len(SERIES), len(METHODS)))
    for row, name in zip(errors, SERIES, strict=True):
        case = CASES[name]
        data = case.data()
        for at, method in enumerate(METHODS):
            settings = load_settings({"selection": {"method": method}})
            row[at] = errors_of(replay_members(data, case.target, case.months, names, settings))[-1]
    rows = [[name, CASES[name].target, *row] for name, row in zip(SERIES, errors, strict=True)]
    ratios = ["Mean ratio to none", "", *(errors / errors[:, :1]).mean(axis=0)]
    print_table(["Series", "Target", *METHODS], [*rows, ratios], 4)


if __name__ == "__main__":
    main()
