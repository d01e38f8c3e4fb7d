"""Modules, functions and classes that were released under another name. The old name gives the new thing."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Released name: today's. A package brings its modules along, and a module that was split lists its parts.
MOVED = {
    "cleaning.closing": "cleaning.newest_readings",
    "cleaning.coarsening": "cleaning.resampling",
    "cleaning.flags": "core.flags",
    "cleaning.habits": "cleaning.faults",
    "cleaning.sparse": "cleaning.resampling",
    "cli.given": "cli.option_parsing",
    "clock": "core.clock",
    "combination": "forecasting.combination",
    "engine": "forecasting.runner pipeline.plan",
    "eras": "pipeline.ingest.eras",
    "evaluation.yardsticks": "evaluation.baselines",
    "export": "storage.export",
    "features.added_value": "features.forward_selection",
    "features.calendar": "core.calendar",
    "features.columns": "features.column_ranking",
    "features.effect": "features.joint_effect",
    "features.further": "features.exogenous",
    "features.half_holidays": "features.days_off",
    "features.products": "features.interactions",
    "features.response": "features.weather_response",
    "features.seams": "features.outside_errors",
    "features.selection": "forecasting.ranking",
    "flows.branch": "flows.training",
    "flows.data": "flows.ingest",
    "flows.graph": "flows.stages",
    "flows.origin": "flows.server",
    "flows.reports": "flows.report_site",
    "forecasting.combination.effects": "forecasting.combination.scale_and_skew",
    "forecasting.combination.record": "forecasting.combination.forecast_table",
    "forecasting.combination.scales": "forecasting.combination.scale_and_skew",
    "forecasting.combination.signs": "forecasting.combination.error_predictors",
    "gathering": "pipeline.ingest.gather pipeline.ingest.download",
    "history": "forecasting.history",
    "intake": "pipeline.ingest.clean pipeline.ingest.gather",
    "market": "core.market",
    "models.arma_flnn.evolution": "models.arma_flnn.model",
    "models.arma_flnn.identification": "models.arma_flnn.lags",
    "models.arma_flnn.inputs": "models.arma_flnn.lags",
    "models.arma_flnn.like_days": "models.arma_flnn.lags",
    "models.arma_flnn.walk": "models.arma_flnn.kalman",
    "models.boost": "models.members.boost",
    "models.chaos_es.hours": "models.chaos_es.model",
    "models.chaos_es.tuning": "models.chaos_es.evolution",
    "models.grey_hybrid.stages": "models.grey_hybrid.grey",
    "models.lear.path": "models.lear.lasso",
    "models.lear.scaling": "models.lear.inputs",
    "models.members.analogues": "features.outside_errors",
    "models.members.outside": "models.members.corrected",
    "models.members.outside_errors": "features.outside_errors",
    "models.mlp": "models.members.mlp",
    "models.naive": "models.members.naive",
    "models.network": "models.members.network",
    "models.rbfn": "models.sarima_rbfn.rbfn",
    "models.regression": "models.members.regression",
    "models.ridge": "models.members.ridge",
    "models.sarima": "models.sarima_rbfn.sarima",
    "models.sarima_rbfn.rbfn.inputs": "models.sarima_rbfn.rbfn.model",
    "models.sarima_rbfn.sarima.common": "models.sarima_rbfn.sarima.model",
    "models.sarima_rbfn.sarima.identification": "models.sarima_rbfn.sarima.orders",
    "models.sarima_rbfn.sarima.segmented": "models.sarima_rbfn.sarima.model",
    "models.sarima_rbfn.sarima.single": "models.sarima_rbfn.sarima.model",
    "models.stacking": "models.members.stacking",
    "models.three_stage.primary": "models.three_stage.kalman",
    "models.three_stage.similar": "models.three_stage.similar_days",
    "models.transform": "models.sarima_rbfn.transform",
    "monthly_lags": "forecasting.selection",
    "parallel": "pipeline.drivers.workers",
    "pipeline.availability": "pipeline.ingest.availability",
    "pipeline.cautions": "pipeline.notices",
    "pipeline.check": "pipeline.ingest.feed_check",
    "pipeline.clean": "pipeline.ingest.clean",
    "pipeline.columns": "pipeline.ingest.columns",
    "pipeline.download": "pipeline.ingest.download",
    "pipeline.eras": "pipeline.ingest.eras",
    "pipeline.file_market": "pipeline.ingest.file_market",
    "pipeline.gather": "pipeline.ingest.gather",
    "pipeline.in_memory": "pipeline.drivers.in_memory",
    "pipeline.steps": "",
    "pipeline.steps.base": "pipeline.cached_step",
    "pipeline.steps.clean": "pipeline.ingest.cleaned_file",
    "pipeline.steps.combine": "pipeline.combine",
    "pipeline.steps.report": "pipeline.report",
    "pipeline.steps.scenarios": "pipeline.report",
    "pipeline.steps.score": "pipeline.score",
    "pipeline.steps.select": "pipeline.select",
    "pipeline.steps.train": "pipeline.train",
    "pipeline.timing": "pipeline.notices",
    "pipeline.workers": "pipeline.drivers.workers",
    "plan": "pipeline.plan",
    "question": "core.spec",
    "reporting.answers": "reporting.highlights",
    "reporting.digest": "reporting.summary",
    "reporting.digest_schema": "reporting.summary_schema",
    "reporting.outlook": "reporting.highlights",
    "reporting.subject": "reporting.target_data",
    "request": "pipeline.request",
    "results": "pipeline.results pipeline.notices pipeline.combine",
    "sources.aemo": "sources.operators.aemo.actuals",
    "sources.fetching": "sources.transport.fetching",
    "sources.file_market": "pipeline.ingest.file_market",
    "sources.files.agreeing": "sources.files.time_conventions",
    "sources.files.areas": "sources.files.values.row_labels",
    "sources.files.borders": "sources.files.table.borders",
    "sources.files.columns": "sources.files.values.roles",
    "sources.files.dates": "sources.files.time.dates",
    "sources.files.daytimes": "sources.files.time.time_of_day",
    "sources.files.doubts": "sources.files.values.target_checks",
    "sources.files.formats": "sources.files.table.formats",
    "sources.files.issue_times": "sources.files.time.issue_times",
    "sources.files.layouts": "sources.files.exports.layouts",
    "sources.files.limits": "sources.files.table.limits",
    "sources.files.lone": "sources.files.reader",
    "sources.files.meanings": "sources.files.values.vocabulary",
    "sources.files.names": "sources.files.table.names",
    "sources.files.numbers": "sources.files.values.numbers",
    "sources.files.operator_files": "sources.files.exports.operators",
    "sources.files.placing": "sources.files.time.clock_changes",
    "sources.files.run_together": "sources.files.time.dates",
    "sources.files.settling": "sources.files.readings sources.files.time_conventions",
    "sources.files.shapes": "sources.files.table.shapes",
    "sources.files.sharing": "sources.files.with_files",
    "sources.files.stamps": "sources.files.time.stamps",
    "sources.files.steps": "sources.files.time.steps",
    "sources.files.strays": "sources.files.time.steps",
    "sources.files.text": "sources.files.table.text",
    "sources.files.time_columns": "sources.files.time.columns",
    "sources.files.titles": "sources.files.time.columns",
    "sources.files.units": "sources.files.values.units",
    "sources.files.workbook": "sources.files.table.workbook",
    "sources.files.zones": "sources.files.time.zones",
    "sources.http": "sources.transport.http",
    "sources.ieso": "sources.operators.ieso.actuals",
    "sources.ieso_formats": "sources.operators.ieso.formats",
    "sources.mirror": "sources.transport.mirror",
    "sources.omie": "sources.operators.omie.actuals",
    "sources.omie_formats": "sources.operators.omie.formats",
    "sources.operator_files": "sources.files.exports.operators",
    "sources.operators.entsoe.choosing": "sources.operators.entsoe.documents",
    "sources.operators.european.needs": "sources.operators.european.ledger",
    "sources.operators.european.saved": "sources.operators.european.saved_replies",
    "sources.operators.ieso.retention": "sources.operators.ieso.actuals",
    "sources.operators.issues": "sources.operators.issued_forecasts",
    "sources.pjm": "sources.operators.pjm.actuals",
    "sources.pjm_api": "sources.operators.pjm.api",
    "sources.pjm_formats": "sources.operators.pjm.formats",
    "sources.raw_store": "sources.transport.raw_store",
    "sources.ree": "sources.operators.ree",
    "sources.rows": "sources.transport.rows",
    "sources.spans": "sources.transport.spans",
    "sources.transport.inputs": "sources.transport.time_budget",
    "sources.transport.outlook": "sources.transport.progress",
    "sources.transport.pacing": "sources.transport.rate_limits",
    "sources.transport.patience": "sources.transport.service",
    "sources.transport.revisions": "sources.transport.raw_store",
    "sources.transport.secrecy": "sources.transport.key_masking",
    "sources.weather.allowance": "sources.weather.queries",
    "sources.weather.questions": "sources.weather.queries",
    "sources.weather.runs": "sources.weather.model_runs",
    "steps": "pipeline.steps",
    "storage.served": "storage.site_address",
    "vocabulary": "core.names",
}
# A released function or class, in the module that now stands for its own: today's.
RENAMED = {
    "reporting.highlights:chances": "reporting.highlights:describe_chances",
    "reporting.highlights:interval": "reporting.highlights:describe_interval",
    "reporting.highlights:peak": "reporting.highlights:describe_peak",
    "reporting.tables:Table": "reporting.tables:TextTable",
    "reporting.site.overview:Entry": "reporting.site.overview:MarketPanel",
    "pipeline.scenarios:check_scenarios": "pipeline.request:check_output_files",
    "cleaning.grid:Column": "cleaning.grid:FlaggedValues",
    "cleaning.grid:Distinct": "cleaning.grid:UniqueReadings",
    "core.spec:Question": "core.spec:ForecastSpec",
    "sources.operators.energy_charts.replies:Reply": "sources.operators.energy_charts.replies:ChartsReply",
    "sources.operators.entsoe.documents:Reply": "sources.operators.entsoe.documents:EntsoeReply",
    "sources.operators.entsoe.documents:chosen": "sources.operators.entsoe.documents:rows_of_product",
    "sources.operators.european.ledger:Entry": "sources.operators.european.ledger:LedgerEntry",
    "sources.operators.european.ledger:covering": "sources.transport.spans:covering",
    "sources.transport.service:Workload": "sources.transport.service:DownloadEstimate",
    "pipeline.ingest.feed_check:Finding": "pipeline.ingest.feed_check:FeedCheck",
    "sources.operators.european.saved_replies:Saved": "sources.operators.european.saved_replies:SavedSeries",
    "sources.operators.european.updating:Answer": "sources.operators.european.updating:FetchedSeries",
    "sources.operators.issued_forecasts:Choice": "sources.operators.issued_forecasts:IssueCandidates",
    "sources.operators.pjm.forecast:Feed": "sources.operators.pjm.forecast:ForecastFeed",
    "sources.transport.fetching:Report": "sources.transport.fetching:RemoteFile",
    "sources.transport.http:Patience": "sources.transport.service:RetryPolicy",
    "sources.transport.progress:foretell": "sources.transport.progress:announce_downloads",
    "sources.transport.raw_store:Held": "sources.transport.raw_store:StoredFile",
    "sources.transport.service:Patience": "sources.transport.service:RetryPolicy",
    "sources.transport.time_budget:Effort": "sources.transport.time_budget:DownloadBudget",
    "sources.weather.columns:Column": "sources.weather.columns:WeatherColumn",
    "sources.weather.queries:Question": "sources.weather.queries:WeatherQuery",
    "sources.weather.queries:open_questions": "sources.weather.queries:pending_queries",
    "features.column_ranking:Column": "features.column_ranking:ColumnStats",
    "features.exogenous:outside_forecast": "features.outside_errors:outside_forecast",
    "features.exogenous:outside_seams": "features.outside_errors:outside_steps",
    "features.inputs:attention": "features.weighting:sample_weights",
    "features.joint_effect:Effect": "features.joint_effect:JointEffect",
    "features.joint_effect:Recipe": "features.joint_effect:EffectSettings",
    "features.scaling:Scale": "features.scaling:AsinhScale",
    "forecasting.combination.error_predictors:Sample": "forecasting.combination.error_predictors:ErrorSample",
    "forecasting.combination.error_predictors:input_signs": (
        "forecasting.combination.error_predictors:input_predictors"
    ),
    "forecasting.combination.error_predictors:signs": "forecasting.combination.error_predictors:predictors",
    "forecasting.combination.forecast_table:Record": "forecasting.combination.forecast_table:ForecastTable",
    "models.members.mlp:MlpSettings": "models.members.mlp:StackedMlpSettings",
    "models.members.mlp:Networks": "models.members.mlp:NetworkEnsemble",
    "models.members.ridge:Lesson": "models.members.ridge:TrainingSet",
    "models.members.ridge:taught": "models.members.ridge:fit_ridge",
    "models.members.stacking:Table": "models.members.stacking:FeatureTable",
    "evaluation.significance:Outcome": "evaluation.significance:Significance",
    "sources.files.reader:take_lone_columns": "sources.files.reader:take_only_columns",
    "sources.files.table.names:about": "sources.files.table.names:naming_file",
    "sources.files.table:NoTable": "sources.files.table.cells:NoTable",
    "sources.files.table:Table": "sources.files.table.cells:FileTable",
    "sources.files.table:as_text": "sources.files.table.cells:as_text",
    "sources.files.table:find_table": "sources.files.table.blocks:find_table",
    "sources.files.table:sample": "sources.files.table.cells:sample",
    "sources.files.table:unique_names": "sources.files.table.cells:unique_names",
    "sources.files.time.clock_changes:Placed": "sources.files.time.clock_changes:Intervals",
    "sources.files.time.clock_changes:place": "sources.files.time.clock_changes:to_intervals",
    "sources.files.time.columns:unfold_days": "sources.files.table.shapes:unfold_days",
    "sources.files.time.dates:spelled_out": "sources.files.time.dates:separate_digits",
    "sources.files.time.stamps:Labels": "sources.files.time.stamps:WrittenTimes",
    "sources.files.time.stamps:read_labels": "sources.files.time.stamps:read_times",
    "sources.files.time.steps:count_repeats": "sources.files.table.cells:count_repeats",
    "sources.files.time.steps:mend_strays": "sources.files.time.steps:snap_to_steps",
    "sources.files.values.roles:Choice": "sources.files.values.roles:ColumnRoles",
    "sources.files.values.roles:choose": "sources.files.values.roles:assign_roles",
    "sources.files.values.roles:unit_in": "sources.files.values.units:unit_in",
    "sources.files.values.target_checks:check_no_counter": "sources.files.values.registers:check_no_counter",
    "sources.files.values.target_checks:check_whole": "sources.files.values.target_checks:check_not_a_part",
    "sources.files.values.target_checks:weigh_labels": "sources.files.values.target_checks:check_row_labels",
    "sources.files.values.vocabulary:is_forecast": "sources.files.table.subjects:is_forecast",
    "sources.files.values.vocabulary:claim": "sources.files.values.vocabulary:match_strength",
    "features.correlation:lagged_products": "features.information:lagged_products",
    "models.arma_flnn.kalman:Tuning": "models.arma_flnn.kalman:FilterConstants",
    "models.arma_flnn.lags:Input": "models.arma_flnn.lags:LaggedReturn",
    "models.arma_flnn.lags:lay_wiring": "models.arma_flnn.lags:input_positions",
    "models.arma_flnn.model:Trained": "models.arma_flnn.model:FlnnFit",
    "models.arma_flnn.returns:Scale": "models.arma_flnn.returns:ReturnScale",
    "models.arma_flnn.settings:NetworkSettings": "models.arma_flnn.settings:FlnnSettings",
    "models.chaos_es.evolution:Box": "models.chaos_es.evolution:SearchBounds",
    "models.grey_hybrid.grey:Stages": "models.grey_hybrid.grey:InitialForecasts",
    "models.grey_hybrid.network:Network": "models.grey_hybrid.network:CorrectionNetwork",
    "models.grey_hybrid.settings:NetworkSettings": "models.grey_hybrid.settings:GreyNetworkSettings",
    "models.lear.inputs:AsinhScale": "models.lear.inputs:LearScale",
    "models.lear.inputs:Inputs": "models.lear.inputs:LearInputs",
    "models.registry:Entry": "models.registry:ModelEntry",
    "models.sarima_rbfn.rbfn.model:Inputs": "models.sarima_rbfn.rbfn.model:RbfnInputs",
    "models.sarima_rbfn.rbfn.model:Window": "models.sarima_rbfn.rbfn.model:RbfnWindow",
    "models.sarima_rbfn.rbfn.network:Networks": "models.sarima_rbfn.rbfn.network:RbfNetwork",
    "models.sarima_rbfn.sarima.estimation:Fits": "models.sarima_rbfn.sarima.estimation:SarimaFits",
    "models.sarima_rbfn.sarima.model:Start": "models.sarima_rbfn.sarima.model:WarmStart",
    "models.sarima_rbfn.sarima.orders:Order": "models.sarima_rbfn.sarima.orders:SarimaOrder",
    "models.three_stage.anfis:Systems": "models.three_stage.anfis:FuzzySystems",
    "models.three_stage.kalman:Primary": "models.three_stage.kalman:KalmanStage",
    "models.three_stage.lags:Inputs": "models.three_stage.lags:CandidateLags",
    "models.three_stage.mlp:Networks": "models.three_stage.mlp:SlotNetworks",
    "models.three_stage.model:Fitted": "models.three_stage.model:ThreeStageFit",
    "models.three_stage.model:Outcome": "models.three_stage.model:StageForecasts",
    "models.three_stage.settings:MlpSettings": "models.three_stage.settings:SlotMlpSettings",
    "models.three_stage.signals:Scale": "models.three_stage.signals:SeriesScale",
    "models.three_stage.stages:Stages": "models.three_stage.stages:LaterStages",
}
_WITH_OLD_NAMES = {f"dayahead.{name.partition(':')[0]}" for name in RENAMED}


def _successors(name: str) -> list[str] | None:
    """Return the modules that stand for a released one, or None if it has not moved."""
    moved = [old for old in MOVED if f"{name}.".startswith(f"dayahead.{old}.")]
    if not moved:
        return None
    old = max(moved, key=len)
    return [f"dayahead.{part}{name.removeprefix(f'dayahead.{old}')}" for part in MOVED[old].split()]


def _renamed(module: str, name: str) -> Any:
    if (today := RENAMED.get(f"{module.removeprefix('dayahead.')}:{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, attribute = today.partition(":")
    return getattr(import_module(f"dayahead.{home}"), attribute)


def _in_any(parts: list[ModuleType], name: str) -> Any:
    for part in parts:
        if not name.startswith("__") and hasattr(part, name):
            return getattr(part, name)
    raise AttributeError(f"No part of the released module has {name!r}")


class _RenamedLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_renamed, module.__name__)


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("dayahead."):
            return None
        if _successors(name) is not None:
            return ModuleSpec(name, self, is_package=True)
        if name in _WITH_OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _RenamedLoader(name, spec.origin)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        parts = [import_module(name) for name in _successors(module.__name__) or ()]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]
            return
        for part in reversed(parts):
            vars(module).update({name: value for name, value in vars(part).items() if name[:2] != "__"})
        vars(module)["__getattr__"] = partial(_in_any, parts)


def install() -> None:
    # First, or a moved package's modules would be found in its new folder and loaded a second time.
    sys.meta_path.insert(0, _OldNames())
