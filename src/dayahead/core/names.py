"""Names that every layer shares. Imports nothing heavy, so that `--help` stays quick."""

from typing import Literal

Target = Literal["load", "price"]
Cutoff = Literal["gate", "midnight", "step"]
Resolution = Literal["15min", "30min", "1h"]
Stamps = Literal["start", "end"]

TARGETS: tuple[Target, ...] = ("load", "price")
MINUTES: dict[Resolution, int] = {"15min": 15, "30min": 30, "1h": 60}
ENSEMBLE = "ensemble"
QUANTILES = {"q05": 0.05, "q10": 0.10, "q25": 0.25, "q50": 0.50, "q75": 0.75, "q90": 0.90, "q95": 0.95}
RESULT_COLUMNS = ["time", "target", "model", "forecast", *QUANTILES, "actual", "cutoff"]
MEAN = "mean"  # the ensemble's expected value: the result's last column
WEATHER = "weather"  # names the download that gives all the weather columns
OPERATOR = "operator"  # the column and the result row of a market's own forecast
