"""`sarima-rbfn`: the paper's combination, the plain mean of its linear and non-linear forecasts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dayahead.errors import ModelError
from dayahead.models.base import Detail, Model, Stepper
from dayahead.models.sarima_rbfn.rbfn import Rbfn, RbfnSettings
from dayahead.models.sarima_rbfn.sarima import Sarima, SarimaSettings, SarimaVss, SarimaVssSettings
from dayahead.schema import Strict
from dayahead.view import Floats, View


class SarimaRbfnSettings(Strict):
    with_vss: bool
    sarima: SarimaSettings
    rbfn: RbfnSettings
    sarima_vss: SarimaVssSettings


class _MeanStepper:
    def __init__(self, steppers: list[Stepper]) -> None:
        self.steppers = steppers

    def predict(self) -> float:
        return float(np.mean([stepper.predict() for stepper in self.steppers]))

    def observe(self, values: Mapping[str, float]) -> None:
        for stepper in self.steppers:
            stepper.observe(values)


class SarimaRbfn(Model[SarimaRbfnSettings]):
    Settings = SarimaRbfnSettings
    univariate = True
    steps = True
    inherits = {"sarima": "sarima", "rbfn": "rbfn", "sarima_vss": "sarima-vss"}

    @property
    def parts(self) -> dict[str, Model[Any]]:
        settings = self.settings
        parts: dict[str, Model[Any]] = {"sarima": Sarima(settings.sarima), "rbfn": Rbfn(settings.rbfn)}
        if settings.with_vss:
            parts["sarima-vss"] = SarimaVss(settings.sarima_vss)
        return parts

    @property
    def min_days(self) -> int:
        return max(part.min_days for part in self.parts.values())

    @property
    def history_days(self) -> int:
        return max(part.history_days for part in self.parts.values())

    @property
    def uses_selection(self) -> bool:
        return any(part.uses_selection for part in self.parts.values())

    def fit(self, view: View) -> dict[str, Any]:
        return {name: part.fit(view) for name, part in self.parts.items()}

    def forecast(self, view: View, fitted: dict[str, Any]) -> Floats:
        return np.mean([part.forecast(view, fitted[name]) for name, part in self.parts.items()], axis=0)

    def stepper(self, view: View, fitted: dict[str, Any]) -> Stepper:
        if self.settings.with_vss:
            raise ModelError(
                "cannot update by the step with with_vss; turn that off, or use --cutoff midnight"
            )
        return _MeanStepper([part.stepper(view, fitted[name]) for name, part in self.parts.items()])

    def explain(self, view: View, fitted: dict[str, Any]) -> list[Detail]:
        columns: dict[str, list[Any]] = {"Slot": list(range(1, view.horizon * view.slots + 1))}
        details = []
        for name, part in self.parts.items():
            columns[name] = part.forecast(view, fitted[name]).ravel().tolist()
            details += [
                replace(own, title=f"{name}: {own.title}") for own in part.explain(view, fitted[name])
            ]
        return [Detail("The parts' forecasts", "line", columns, "The forecast is their mean."), *details]
