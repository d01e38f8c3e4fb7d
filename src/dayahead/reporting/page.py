"""The HTML report: one file that opens offline."""

from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from dayahead.evaluation.significance import MIN_DAYS, diebold_mariano, giacomini_white
from dayahead.models.base import Detail
from dayahead.reporting import diagnostic_figures, forecast_figures, highlights, plot, tables, wording
from dayahead.reporting.content import Report
from dayahead.reporting.target_data import Subject, subjects_of

DAYS_WITHOUT_OVERVIEW = 7  # set by judgement


def render(report: Report, subjects: list[Subject] | None = None) -> str:
    """Return a run's report as one HTML page."""
    sections = [_section(subject) for subject in subjects or subjects_of(report)]
    return render_page("report", report=report, sections=sections, min_test_days=MIN_DAYS)


def render_page(name: str, **content: Any) -> str:
    """Fill a template. Its own style and script follow those that every report has."""
    assets = files("dayahead.reporting") / "templates"
    style, script = (
        "".join((assets / f"{stem}.{kind}").read_text("utf-8") for stem in dict.fromkeys(["report", name]))
        for kind in ("css", "js")
    )
    return _template(name).render(wording=wording, style=style, script=script, plotly=_plotly_js(), **content)


def _section(subject: Subject) -> dict[str, Any]:
    part, panel, report = subject.part, subject.panel, subject.report
    models = {*subject.scores, *part.results["model"].unique(), *part.weights.get("model", ())}
    colours = plot.colours(list(models))
    is_long = (report.last - report.first).days >= DAYS_WITHOUT_OVERVIEW
    return {
        "part": part,
        "warnings": subject.warnings,
        "headlines": highlights.headlines(subject),
        "by_day": tables.by_day(subject),
        "answers": highlights.answers(subject),
        "fan": forecast_figures.fan(subject),
        "overview": forecast_figures.overview(subject) if is_long else None,
        "members": None if subject.is_backfill else forecast_figures.members(subject, colours),
        "forecast": tables.forecast(subject),
        "leaderboard": tables.leaderboard(subject),
        "further": tables.further_measures(subject),
        "intervals": tables.interval_scores(subject),
        "by_hour": panel and diagnostic_figures.error_by_hour(subject, panel, colours),
        "over_time": panel and diagnostic_figures.error_over_time(subject, panel, colours),
        "calibration": panel and diagnostic_figures.calibration(panel),
        "weights": diagnostic_figures.weights(subject, colours),
        "diebold_mariano": tables.p_values(subject, diebold_mariano),
        "giacomini_white": tables.p_values(subject, giacomini_white),
        "lag_figures": diagnostic_figures.lags(subject),
        "lag_readers": wording.lag_readers(part.selecting),
        "lags": tables.selected_lags(subject),
        "quality": tables.quality(subject),
        "details": {model: list(map(_drawn, found)) for model, found in part.details.items() if found},
    }


def _drawn(detail: Detail) -> tuple[Detail, tables.TextTable | None, plot.Json | None]:
    plotted = list(detail.columns.values())[1:]
    if detail.kind == "table" or not plotted or any(isinstance(v, str) for ys in plotted for v in ys):
        return detail, tables.detail(detail), None
    return detail, None, diagnostic_figures.detail(detail)


@cache
def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("dayahead.reporting"),
        autoescape=True,
        optimized=False,  # which takes longer than one rendering saves
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(f"{name}.html.j2")


def _plotly_js() -> str:
    """Read from plotly's folder, which is much quicker than importing it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs the plotly package.", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
