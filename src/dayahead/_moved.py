"""Modules that were released under another name. Importing the old name gives the new module."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Released name: today's. A package brings its modules along, and a module that was split lists its parts.
MOVED = {
    "cleaning.flags": "core.flags",
    "clock": "core.clock",
    "combination": "forecasting.combination",
    "engine": "forecasting.runner pipeline.plan",
    "eras": "pipeline.eras",
    "export": "storage.export",
    "features.calendar": "core.calendar",
    "features.selection": "forecasting.ranking",
    "gathering": "pipeline.gather pipeline.download",
    "history": "forecasting.history",
    "intake": "pipeline.clean pipeline.gather",
    "market": "core.market",
    "models.boost": "models.members.boost",
    "models.mlp": "models.members.mlp",
    "models.naive": "models.members.naive",
    "models.network": "models.members.network",
    "models.rbfn": "models.sarima_rbfn.rbfn",
    "models.regression": "models.members.regression",
    "models.ridge": "models.members.ridge",
    "models.sarima": "models.sarima_rbfn.sarima",
    "models.stacking": "models.members.stacking",
    "models.transform": "models.sarima_rbfn.transform",
    "monthly_lags": "forecasting.selection",
    "parallel": "pipeline.workers",
    "plan": "pipeline.plan",
    "question": "core.spec",
    "request": "pipeline.request",
    "results": "pipeline.results pipeline.cautions pipeline.combine",
    "sources.aemo": "sources.operators.aemo.actuals",
    "sources.fetching": "sources.transport.fetching",
    "sources.file_market": "pipeline.file_market",
    "sources.http": "sources.transport.http",
    "sources.ieso": "sources.operators.ieso.actuals",
    "sources.ieso_formats": "sources.operators.ieso.formats",
    "sources.mirror": "sources.transport.mirror",
    "sources.omie": "sources.operators.omie.actuals",
    "sources.omie_formats": "sources.operators.omie.formats",
    "sources.operator_files": "sources.files.operator_files",
    "sources.pjm": "sources.operators.pjm.actuals",
    "sources.pjm_api": "sources.operators.pjm.api",
    "sources.pjm_formats": "sources.operators.pjm.formats",
    "sources.raw_store": "sources.transport.raw_store",
    "sources.ree": "sources.operators.ree",
    "sources.rows": "sources.transport.rows",
    "sources.spans": "sources.transport.spans",
    "steps": "pipeline.steps",
    "vocabulary": "core.names",
}
RENAMED = {"dayahead.question": {"Question": "ForecastSpec"}}


def _successors(name: str) -> list[str]:
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"dayahead.{old}."):
            return [f"dayahead.{part}{name.removeprefix(f'dayahead.{old}')}" for part in new.split()]
    return []


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.startswith("dayahead.") and _successors(name) else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        first, *others = (import_module(name) for name in _successors(old))
        if not others and old not in RENAMED:
            sys.modules[old] = first
            return
        for part in (*others, first):
            vars(module).update({name: value for name, value in vars(part).items() if name[:2] != "__"})
        vars(module).update({was: getattr(first, now) for was, now in RENAMED.get(old, {}).items()})


def install() -> None:
    # First, or a moved package's modules would be found in its new folder and loaded a second time.
    sys.meta_path.insert(0, _OldNames())
