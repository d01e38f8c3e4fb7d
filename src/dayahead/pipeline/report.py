"""A run's folder: results, scores, weights, lags, data quality and the HTML report."""

import contextlib
import os
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import pandas as pd

from dayahead.cleaning.quality import quality
from dayahead.cleaning.resampling import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.runner import Block
from dayahead.pipeline import notices, results
from dayahead.pipeline.cached_step import Step
from dayahead.pipeline.combine import read_combined
from dayahead.pipeline.ingest.clean import without_older_issues
from dayahead.pipeline.ingest.cleaned_file import stored_series
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.scenarios import paths_of, scenario_table
from dayahead.pipeline.score import last_scores
from dayahead.pipeline.train import read_block, read_details
from dayahead.reporting.content import Report, TargetReport
from dayahead.reporting.summary_schema import Digest
from dayahead.storage.atomic import write_bytes
from dayahead.storage.export import for_users
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from dayahead.storage.keys import code_version, digest, file_digest
from dayahead.storage.tables import read_table, write_table

PAGE, RESULTS, MANIFEST = "report.html", "results.parquet", "scores.parquet"


@dataclass(frozen=True)
class TargetFiles:
    """The files that the select, train and combine steps wrote for one target."""

    blocks: list[Path]
    combined: list[Path]
    lags: Path
    other_parts: tuple["TargetFiles", ...] = ()  # for days that lack other inputs than the last one does

    @property
    def parts(self) -> tuple["TargetFiles", ...]:
        return (*self.other_parts, self)


class ReportStep(Step):
    """Writes a run's folder.

    Its path is that of the scores, which are written last and list the other files with their digests.
    """

    def __init__(
        self,
        home: Home,
        plan: Plan,
        cleaned: Path,
        files: dict[Target, TargetFiles],
        warnings: dict[Target, list[str]],
        made: datetime | None = None,
    ) -> None:
        self.plan, self.cleaned, self.files, self.warnings = plan, cleaned, files, warnings
        self.late = notices.run_warnings(plan, made or datetime.now(UTC))
        self.scores = {} if plan.is_backfill else last_scores(Record(home, plan.market), plan.days[0])
        ensembles = [
            file_digest(path) for own in files.values() for part in own.parts for path in part.combined
        ]
        key = digest(
            code_version(),
            plan.is_backfill,
            plan.days,
            plan.unavailable,
            cleaned,
            files,
            ensembles,
            warnings,
            plan.input_warnings,
            plan.settings.ensemble,
            self.late,
            self.scores,
        )
        name = (
            f"backfill-{plan.days[0]}-to-{plan.days[-1]}" if plan.is_backfill else f"forecast-{plan.days[0]}"
        )
        self.path = home.runs / plan.market.name / f"{name}-{key[:10]}" / MANIFEST

    def is_cached(self) -> bool:
        """Return whether the scores and every file that they list are intact."""
        if not super().is_cached():
            return False
        for name, expected in read_table(self.path).facts["files"].items():
            path = self.path.with_name(name)
            if not path.is_file() or file_digest(path) != expected:
                return False
            with contextlib.suppress(OSError):
                os.utime(path)
        return True

    def build(self) -> bool:
        from dayahead.reporting.page import render
        from dayahead.reporting.summary import digest as shorten
        from dayahead.reporting.target_data import subjects_of

        report, market = self._report(), self.plan.market
        parts, subjects = report.targets, subjects_of(report)

        def joined(field: str) -> pd.DataFrame:
            tables = [getattr(part, field).assign(target=part.target) for part in parts]
            return for_users(pd.concat(tables, ignore_index=True), market)

        tables = {f"{field}.parquet": joined(field) for field in ("results", "weights", "lags")}
        tables["quality.parquet"] = for_users(parts[0].quality, market)
        for name, table in tables.items():
            write_table(self.path.with_name(name), table)
        write_bytes(self.path.with_name(PAGE), render(report, subjects).encode())
        files = {name: file_digest(self.path.with_name(name)) for name in (*tables, PAGE)}
        scores = joined("leaderboard")
        write_table(
            self.path,
            scores.assign(unit=scores["target"].map({part.target: part.unit for part in parts})),
            {"files": files, "digest": shorten(report, subjects).model_dump()},
        )
        return True

    def _report(self) -> Report:
        plan = self.plan
        outcomes, unavailable = read_outcomes(plan, self.files)
        return Report(
            kind="backfill" if plan.is_backfill else "forecast",
            market=plan.market,
            first=plan.days[0],
            last=plan.last_day,
            cutoff=next(iter(plan.specs.values())).cutoff,
            targets=[self._part(target, outcome) for target, outcome in outcomes.items()],
            unavailable=unavailable,
            notes=[note for note in plan.notes if note not in self.late],
            warnings=self.late,
        )

    def _part(self, target: Target, outcome: results.Outcome) -> TargetReport:
        from dayahead.evaluation.leaderboard import leaderboard

        plan, files = self.plan, self.files[target]
        series = at_resolution(stored_series(self.cleaned).series, plan.specs[target])
        table = results.result_table(outcome, series, plan.specs[target], plan.days)
        scored = table if plan.is_backfill else results.visible_replay(outcome, series, plan, target)
        last_month = [path for path in files.blocks if path.parent.name.startswith(f"{plan.days[-1]:%Y-%m}")]
        details = {_block(path)[0]: read_details(path) for path in last_month}
        return TargetReport(
            target=target,
            label=plan.market.series[target].label,
            unit=plan.market.series[target].unit,
            results=table,
            scored=scored,
            series=series,
            leaderboard=leaderboard(scored, series, plan.market.clock),
            weights=outcome.combined.weights,
            lags=read_table(files.lags).frame,
            details={name: own for name, own in details.items() if own},
            left_out=results.left_out(outcome, plan),
            quality=quality(without_older_issues(results.visible_series(series, plan, target), plan.market)),
            warnings=[
                *notices.target_warnings(outcome, series, plan, target),
                *self.warnings.get(target, []),
            ],
            last_score=self.scores.get(target),
            outside=plan.specs[target].outside,
            paths=None if plan.is_backfill else read_paths(plan, target, self.cleaned, files),
            selecting=tuple(name for name in outcome.members if name in plan.selecting),
        )


def read_outcomes(
    plan: Plan, files: dict[Target, TargetFiles]
) -> tuple[dict[Target, results.Outcome], dict[str, str]]:
    """Return the outcome of each target that has a forecast, and why the others have none."""
    outcomes = {
        target: results.outcome_of(
            plan,
            target,
            [results.Part(map(_block, part.blocks), [read_combined(part.combined)]) for part in own.parts],
        )
        for target, own in files.items()
    }
    unavailable = plan.unavailable | results.failures(outcomes, plan)
    return {target: own for target, own in outcomes.items() if target not in unavailable}, unavailable


def read_paths(plan: Plan, target: Target, cleaned: Path, files: TargetFiles) -> pd.DataFrame:
    """Draw a target's joint paths from its stored blocks."""
    blocks = [map(_block, part.blocks) for part in files.parts]
    return paths_of(stored_series(cleaned).series, plan, target, blocks)


def _block(path: Path) -> tuple[str, Block]:
    """Read a block once for the issue, the report and the paths, or again if it has been rewritten."""
    try:
        return _read_once(path, path.stat().st_mtime_ns)
    except OSError:
        return read_block(path)  # which says what is wrong


@lru_cache(maxsize=128)
def _read_once(path: Path, modified: int) -> tuple[str, Block]:
    return read_block(path)


def read_digest(manifest: Path) -> Digest:
    """Return the summary and artifacts that are stored with a run's scores."""
    return Digest.model_validate(read_table(manifest).facts["digest"])


class ScenarioStep(Step):
    """Writes a run's joint paths beside its report."""

    def __init__(self, plan: Plan, cleaned: Path, files: dict[Target, TargetFiles], manifest: Path) -> None:
        self.plan, self.cleaned, self.files = plan, cleaned, files
        self.path = manifest.with_name("scenarios.parquet")  # the report's key covers all that paths need

    def build(self) -> bool:
        plan, tables = self.plan, []
        for target in read_outcomes(plan, self.files)[0]:
            paths = read_paths(plan, target, self.cleaned, self.files[target])
            tables.append(scenario_table(paths, target, plan.market))
        write_table(self.path, pd.concat(tables, ignore_index=True))
        return True
