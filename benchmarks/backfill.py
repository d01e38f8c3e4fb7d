"""A default two-year backfill through Prefect, against plain scikit-learn recalibrations of LEAR."""

from commands import scratch_server, timed
from common import EPF_TEST, data_path, print_table
from lear import runner_for, speed_row


def main() -> None:
    plain = float(str(speed_row("NP", runner_for("NP"))[2]))
    first, last = EPF_TEST["NP"]
    words = ["backfill", data_path("epf/NP.csv"), "--timezone", "UTC", "--from", first, "--to", last]
    words += ["--known-ahead", "Grid load forecast", "--known-ahead", "Wind power forecast"]
    with scratch_server() as (home, _):
        cost = timed(*words, home=home)
    header = ["NP, 728 days", "Seconds", "Peak MB", "One plain recalibration, s", "Ratio"]
    print_table(header, [["Default models", cost.seconds, cost.megabytes, plain, cost.seconds / plain]], 1)


if __name__ == "__main__":
    main()
