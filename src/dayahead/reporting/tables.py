"""The report's tables, as text ready to show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, zip_longest

import pandas as pd

from dayahead.core.calendar import holiday_names
from dayahead.core.clock import DAY_MINUTES, wall_minutes
from dayahead.core.names import ENSEMBLE, MEAN
from dayahead.evaluation.significance import Significance
from dayahead.models.base import Detail
from dayahead.reporting import wording
from dayahead.reporting.target_data import Subject
from dayahead.reporting.wording import number, titled

MAX_DETAIL_ROWS = 200  # set by judgement
UNDEFINED = "undefined"


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are already formatted."""

    head: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)  # the columns that hold words; the rest hold numbers
    note: str = ""


def leaderboard(subject: Subject) -> TextTable:
    """Return the table of each model's errors, best first."""
    unit, decimals = subject.part.unit, subject.error_decimals
    head = ["Model", "Days", titled("MAE", unit), titled("RMSE", unit), "MAPE (%)", "sMAPE (%)", "MASE"]
    head += ["Relative MAE", "To baseline"]
    rows = [
        [
            model,
            number(score["days"], 0),
            *(number(score[name], decimals) for name in ("mae", "rmse")),
            *(_measure(score[name], 2) for name in ("mape", "smape")),
            *(_measure(score[name], 3) for name in ("mase", "relative_mae", "relative_to_baseline")),
        ]
        for model, score in subject.scores.items()
    ]
    if subject.part.target == "price":
        head.append("Battery (%)")
        for row, score in zip(rows, subject.scores.values(), strict=True):
            row.append(_measure(100 * score["battery_share"], 1))
    notes = []
    if any(math.isnan(score["mape"]) for score in subject.scores.values()):
        notes.append("MAPE is undefined because actual values come near zero.")
    return TextTable(head, rows, note=" ".join([*notes, lacking_days(subject)]).strip())


def lacking_days(subject: Subject) -> str:
    """Return a caution if the models were scored on different days, or else ""."""
    if len({score["intervals"] for score in subject.scores.values()}) <= 1:
        return ""
    return "Some models lack days. Each is scored on the days it has, and ranked on shared days."


def further_measures(subject: Subject) -> TextTable:
    """Return the table of the less common error measures."""
    measures = {"mape_over_mean": 2, "error_variance": 5, "average_seasonal_error": 2}
    rows = [
        [model, *(_measure(score[name], decimals) for name, decimals in measures.items())]
        for model, score in subject.scores.items()
    ]
    return TextTable(
        ["Model", "MAPE over the mean (%)", "Error variance", "Average seasonal error (%)"], rows
    )


def interval_scores(subject: Subject) -> TextTable:
    """Return the table of the intervals' coverage and pinball loss."""
    levels = (50, 80, 90)
    rows = [
        [
            model,
            *(number(100 * score[f"coverage_{level}"], 1, "%") for level in levels),
            number(score["pinball"], subject.error_decimals),
        ]
        for model, score in subject.scores.items()
        if not math.isnan(score["pinball"])
    ]
    return TextTable(
        ["Model", *(f"{level}% held" for level in levels), titled("Pinball", subject.part.unit)], rows
    )


def forecast(subject: Subject) -> TextTable:
    """Return the table of the ensemble's forecast and quantiles, for at most its last seven days."""
    names = {"forecast": "Forecast", "q05": "5%", "q25": "25%", "q75": "75%", "q95": "95%"}
    latest = subject.latest
    if MEAN in latest:
        names[MEAN] = "Mean"
    if latest["actual"].notna().any():
        names["actual"] = "Actual"
    rows = [
        [
            f"{wording.day_name(moment)} {wording.time_name(moment)}",
            *(number(v, subject.decimals) for v in row),
        ]
        for moment, row in zip(latest.index, latest[list(names)].to_numpy(float), strict=True)
    ]
    return TextTable(
        [f"Time ({subject.zone})", *(titled(name, subject.part.unit) for name in names.values())], rows
    )


def by_day(subject: Subject) -> TextTable | None:
    """Return a row for each day of a forecast of several, with its errors where actual values are known."""
    if subject.is_backfill or not subject.spans_days:
        return None
    results, country = subject.by_time(subject.part.results), subject.report.market.country
    scored = [ENSEMBLE, *subject.part.outside] * bool(subject.forecast["actual"].notna().any())
    rows = []
    for day, own in results.groupby(results.index.date):
        ours, errors = own[own["model"] == ENSEMBLE], (own["forecast"] - own["actual"]).abs()
        values = [ours.get(MEAN, ours["forecast"]).mean(), ours["forecast"].min(), ours["forecast"].max()]
        values += [
            (ours["q95"] - ours["q05"]).mean(),
            *(errors[own["model"] == name].mean() for name in scored),
        ]
        holiday = holiday_names(country, day.year).get(day, "")
        rows.append([f"{day:%a} {day.day} {day:%b}", *(number(v, subject.decimals) for v in values), holiday])
    errors_of = ["MAE" if name == ENSEMBLE else f"MAE of {name}" for name in scored]
    head = ["Day", "Mean", "Lowest", "Highest", "90% width", *errors_of, "Holiday"]
    columns = len(head) - (not any(row[-1] for row in rows))
    return TextTable(head[:columns], [row[:columns] for row in rows], words=(0, len(head) - 1))


def selected_lags(subject: Subject) -> TextTable:
    """Return the table of the selected lags, with their ranks and statistics."""
    hours = subject.step / pd.Timedelta(hours=1)
    rows = [
        [
            str(row["series"]),
            *(number(row.get(name) or math.nan, 0) for name in ("rank", "step_rank")),
            str(row["lag"]),
            f"{row['lag'] * hours:g}",
            *(number(row.get(name, math.nan), 3) for name in ("gain", "correlation", "pacf", "information")),
        ]
        for row in subject.selected_lags.to_dict("records")
    ]
    return TextTable(
        ["Series", "Rank", "Step rank", "Lag", "Hours", "Gain", "Correlation", "PACF", "Information"], rows
    )


def quality(subject: Subject) -> TextTable:
    """Return the table of what cleaning flagged in each column."""
    rows = [
        [
            str(row["column"]),
            f"{row['flag']}: {wording.FLAGS[row['flag']]}" if row["flag"] in wording.FLAGS else row["flag"],
            f"{row['count']:,}",
            *(wording.stamp(row[end], subject.clock) for end in ("first", "last")),
        ]
        for row in subject.part.quality.to_dict("records")
    ]
    ends = [f"{end} ({subject.zone})" for end in ("First", "Last")]
    return TextTable(["Column", "Flag", "Values", *ends], rows, words=(0, 1))


def detail(source: Detail) -> TextTable:
    """Return a model's own diagnostic as a table of at most MAX_DETAIL_ROWS rows."""
    columns = list(source.columns.values())
    rows = [[wording.cell(value) for value in row] for row in islice(zip_longest(*columns), MAX_DETAIL_ROWS)]
    words = tuple(at for at, values in enumerate(columns) if any(isinstance(value, str) for value in values))
    length = max(map(len, columns), default=0)
    note = f"The first {len(rows)} of {length:,} rows." if length > len(rows) else ""
    return TextTable(list(source.columns), rows, words, note)


def p_values(subject: Subject, test: Callable[..., Significance]) -> dict[str, list[float]]:
    """Return each model's p-values against every model, in order. It is empty if no pair can be judged."""
    if subject.panel is None:
        return {}
    losses, horizon = subject.panel.mae_by(subject.panel.days), _days_reached(subject)
    models = [model for model in subject.scores if model in losses]
    matrix = {row: [test(losses[row], losses[other], horizon).p_value for other in models] for row in models}
    return matrix if any(not math.isnan(p) for row in matrix.values() for p in row) else {}


def _days_reached(subject: Subject) -> int:
    """Return how many days a forecast looks ahead, counting the day of its cut-off."""
    latest = subject.latest
    issued = wall_minutes(pd.DatetimeIndex(latest["cutoff"]), subject.clock) // DAY_MINUTES
    return max(1, int((wall_minutes(latest.index, subject.clock) // DAY_MINUTES - issued).max()) + 1)


def _measure(value: float, decimals: int) -> str:
    return UNDEFINED if math.isnan(value) else number(value, decimals)
