"""Every model by name. Modules load on demand, since some compile kernels or import scikit-learn."""

from typing import TYPE_CHECKING, Any, NamedTuple

from dayahead.models.compiled import import_model

if TYPE_CHECKING:
    from dayahead.models.base import Model


class ModelEntry(NamedTuple):
    path: str  # "module:Class"
    summary: str


def _entry(path: str, summary: str) -> ModelEntry:
    return ModelEntry(f"dayahead.models.{path}", summary)


MODELS: dict[str, ModelEntry] = {
    "naive-day": _entry("members.naive:NaiveDay", "The newest visible day"),
    "naive-week": _entry("members.naive:NaiveWeek", "The same weekday a week earlier"),
    "naive-median": _entry("members.naive:NaiveMedian", "Each slot's median over the last four weeks"),
    "sarima": _entry("sarima_rbfn.sarima:Sarima", "Double seasonal ARIMA with sparse lags (Rani 2024)"),
    "sarima-vss": _entry("sarima_rbfn.sarima:SarimaVss", "A seasonal ARIMA per slot of the day (Rani 2024)"),
    "rbfn": _entry("sarima_rbfn.rbfn:Rbfn", "Radial basis function networks (Rani 2024)"),
    "sarima-rbfn": _entry("sarima_rbfn:SarimaRbfn", "The mean of SARIMA and RBFN (Rani 2024)"),
    "arma-flnn": _entry("arma_flnn:ArmaFlnn", "Functional link network, cubature filter (Dash 2019)"),
    "arma-flnn-mixed": _entry("arma_flnn:ArmaFlnnMixed", "The same, load and price coupled (Dash 2019)"),
    "three-stage": _entry("three_stage:ThreeStage", "Wavelet Kalman, similar days, MLP and ANFIS (Nazar)"),
    "grey-hybrid": _entry("grey_hybrid:GreyHybrid", "Daily shape, GM(1,1) and a network (Luo 2018)"),
    "chaos-es": _entry("chaos_es:ChaosEs", "Delay embedding tuned by evolution (Unsihuay-Vila 2009)"),
    "lear": _entry("lear:Lear", "Lasso per slot over four windows (Lago 2021)"),
    "ridge": _entry("members.ridge:Ridge", "Robust ridge per slot, with Kalman-adapted coefficients"),
    "mlp": _entry("members.mlp:Mlp", "Small networks on the ridge inputs and forecast"),
    "boost": _entry("members.boost:Boost", "Boosted trees on the ridge inputs and forecast"),
    "corrected": _entry("members.corrected:Corrected", "An outside forecast plus its likely error"),
}


def model_class(name: str) -> "type[Model[Any]]":
    module, _, attribute = MODELS[name].path.partition(":")
    return getattr(import_model(name, module), attribute)
