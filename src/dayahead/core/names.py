"""Names that every layer shares. Imports nothing heavy, so that `--help` stays quick."""

from typing import Final, Literal

Target = Literal["load", "price"]
Cutoff = Literal["gate", "midnight", "step"]
Resolution = Literal["15min", "30min", "1h"]
Stamps = Literal["start", "end"]
LoadUnit = Literal["W", "kW", "MW", "Wh", "kWh", "MWh"]
Status = Literal["ok", "degraded", "failed"]

TARGETS: tuple[Target, ...] = ("load", "price")
MINUTES: dict[Resolution, int] = {"15min": 15, "30min": 30, "1h": 60}
ENSEMBLE = "ensemble"
QUANTILES = {"q05": 0.05, "q10": 0.10, "q25": 0.25, "q50": 0.50, "q75": 0.75, "q90": 0.90, "q95": 0.95}
RESULT_COLUMNS = ["time", "target", "model", "forecast", *QUANTILES, "actual", "cutoff"]
MEAN = "mean"  # the ensemble's expected value, which follows the result columns
UNIT, SERIES = "unit", "series"  # follow the mean; the series is empty outside a portfolio
TOTAL = "total"  # the series that is the sum of a portfolio
STATUS = "status"  # the last column of a portfolio's results
TOMORROW: Final = "tomorrow"  # stands for a delivery day, on the source's own clock
WEATHER = "weather"  # names the download that gives all the weather columns
OPERATOR = "operator"  # the column and the result row of a market's own forecast
EXAA = "exaa"  # the column and the result row of EXAA's 10:15 auction


def quantile_column(level: float) -> str:
    """Return the name of a quantile's result column, such as q05 or q97.5."""
    return f"q{100 * level:02g}"
