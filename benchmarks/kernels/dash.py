"""ARMA-FLNN: the paper's timed case, and the compiled recursion against plain NumPy."""

import sys
from datetime import date
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import common
from dayahead.models.arma_flnn.kalman import walk
from dayahead.settings import load_settings
from studies.shared import paper_config
from support.oracles import arma_flnn as plain

PAPER_SECONDS, ALLOWED_SECONDS = 360, 3.6
WEEK = (date(2014, 7, 1), date(2014, 7, 7))


def main() -> None:
    pjm, config = common.study("pjm"), paper_config("arma-flnn")
    seconds = common.cpu_seconds(
        lambda: common.replay(pjm, "arma-flnn", "price", WEEK, cutoff="step", config=config)
    )
    print("### `arma-flnn`\n")
    case = "DE, the cubature filter over a year, and a week by the step"
    common.print_table(
        ["Case", "Paper (s)", "Allowed (s)", "Ours (CPU s)", "Times faster"],
        [[case, PAPER_SECONDS, ALLOWED_SECONDS, seconds, round(PAPER_SECONDS / seconds)]],
    )
    rows = []
    for kind in ("cubature", "unscented"):
        settings = load_settings({"models": {"arma-flnn": {"filter": {"kind": kind}}}}).model("arma-flnn")
        rows.append([f"Walk with the {kind} filter, 90 days", *_compared(settings.settings)])
    common.print_table(["Kernel", "Compiled (ms)", "NumPy (ms)", "Ratio", "Largest difference"], rows, 1)


def _compared(settings) -> list[object]:
    levels = {}

    def run(kernel) -> None:
        arguments = plain.example(settings, days=95)
        kernel(*arguments)
        levels[kernel] = arguments[0].levels

    fast, slow = common.cpu_seconds(lambda: run(walk)), common.cpu_seconds(lambda: run(plain.walk), 2)
    return [1000 * fast, 1000 * slow, slow / fast, f"{np.abs(levels[walk] - levels[plain.walk]).max():.0e}"]


if __name__ == "__main__":
    main()
