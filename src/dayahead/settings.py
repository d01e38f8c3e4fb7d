"""Typed settings: the defaults in `conf/`, under the user's own file."""

import codecs
import difflib
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError

from dayahead.core.load_zones import new_york_markets
from dayahead.core.market import Market
from dayahead.core.zones import zone_markets
from dayahead.errors import InputError
from dayahead.models.registry import MODELS, model_class
from dayahead.schema import Strict

if TYPE_CHECKING:
    from dayahead.models.base import Model

T = TypeVar("T", bound=BaseModel)
PAPER = "paper"
WHOLE_MARKET = {"operator", "clock", "issue_time", "resolution"}  # the keys that have no default
FIRST_MARKETS = {"demo", "ieso", "nsw", "omie", "omie-pt", "pjm", "qld", "sa", "tas", "vic"}  # as released


class CleaningSettings(Strict):
    interpolate_hours: float = Field(ge=0, le=24)
    fill_days: int = Field(ge=0, le=28)
    load_faults: bool
    trusted_inputs: tuple[str, ...] = ()


class SelectionSettings(Strict):
    days: int = Field(ge=14, le=1096)
    estimator: Literal["binary", "knn"]
    max_lag_days: int = Field(ge=1, le=50)
    count: int = Field(ge=1, le=50)
    cross_count: int = Field(ge=0, le=50)
    redundancy: float = Field(ge=0, le=1)
    method: Literal["none", "acf", "information", "both"] = "both"


class EnsembleSettings(Strict):
    method: Literal["weights", "mean", "median"]
    window_days: int = Field(ge=7, le=366)
    scenarios: int = Field(default=200, ge=10, le=5000)
    further_quantiles: tuple[Annotated[float, Field(ge=0.001, le=0.999)], ...] = ()


class OperationsSettings(Strict):
    late_data_minutes: float = Field(ge=0)
    finish_minutes: float = Field(default=20, ge=0)
    retry_minutes: float = Field(gt=0)
    max_stale_days: int = Field(ge=0, le=14)
    drift_days: int = Field(ge=3)
    drift_error_ratio: float = Field(gt=1)
    drift_coverage: float = Field(gt=0, lt=1)


class PortfolioSettings(Strict):
    new_days: int = Field(default=7, ge=1, le=28)
    ended_days: int = Field(default=14, ge=1, le=366)
    degraded_share: float = Field(default=0.1, ge=0, le=1)
    window_days: int = Field(default=42, ge=7, le=366)
    shard_size: int = Field(default=50, ge=1, le=1000)


class Settings(Strict):
    sets: dict[str, tuple[str, ...]]
    cleaning: CleaningSettings
    selection: SelectionSettings
    ensemble: EnsembleSettings
    operations: OperationsSettings
    portfolio: PortfolioSettings = PortfolioSettings()
    markets: dict[str, Market]
    models: dict[str, dict[str, Any]]  # typed by each model's own class, when it is built

    def model(self, name: str, origin: str = "The settings") -> "Model[Any]":
        """Build a model from its checked settings. `origin` names their source in an error."""
        cls = model_class(name)
        inherited = {table: _defaults()["models"][other] for table, other in cls.inherits.items()}
        own = _merged(inherited, self.models.get(name, {}))
        return cls(validated(cls.Settings, own, origin, ("models", name)))

    def model_names(self, asked: Iterable[str]) -> tuple[str, ...]:
        """Expand sets, and refuse unknown names."""
        sets = {**self.sets, "all": tuple(MODELS), "ensemble": self.sets["default"]}
        names = [name for word in asked for name in sets.get(word, (word,))]
        for name in names:
            if name not in MODELS:
                raise InputError(f"Unknown model {name!r}. {choices(name, [*MODELS, *sets])}")
        return tuple(name for name in MODELS if name in names)


def choices(given: str, allowed: Iterable[str], listed_by: str = "") -> str:
    """Return the remedy for a misspelt name. `listed_by` is a command that stands in for a long list."""
    names = list(allowed)
    close = difflib.get_close_matches(given.lower(), names, n=1)
    remedy = f"`{listed_by}` lists them." if listed_by else f"Choose from: {', '.join(names)}."
    return (f"Did you mean {close[0]!r}? " if close else "") + remedy


def load_settings(config: str | Path | Mapping[str, Any] | None = None) -> Settings:
    """Return the defaults, overridden by a TOML file or by a mapping of the same shape."""
    if config is None or isinstance(config, Mapping):
        own, origin = dict(config or {}), "The settings"
    else:
        own, origin = _read_toml(Path(config)), str(config)
    tree = _merged(_merged(_defaults_under(own), _as_published(own, origin)), own)
    if isinstance(tree["models"], dict):
        tree["models"] = {name: _without_switch(table) for name, table in tree["models"].items()}
    if isinstance(tree["markets"], dict):
        tree["markets"] = {name: _named(name, market) for name, market in tree["markets"].items()}
    settings = validated(Settings, tree, origin)
    for name in own.get("models", {}):
        if name not in MODELS:
            raise InputError(f"{origin}: unknown model [models.{name}]. {choices(name, MODELS)}")
        settings.model(name, origin)
    for name in own.get("markets", {}):
        from dayahead.core.calendar import holidays_in

        holidays_in(settings.markets[name].country, 2020)
    return settings


def _defaults_under(own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults, less what would bring other data into a market that the user has redefined."""
    markets, tables = dict(_defaults()["markets"]), own.get("markets", {})
    for name, table in tables.items() if isinstance(tables, Mapping) else ():
        if name not in markets or not isinstance(table, Mapping):
            continue
        if name not in FIRST_MARKETS and table.keys() >= WHOLE_MARKET:
            del markets[name]  # a user's market may have had the name before ours did
        elif any(key in table and table[key] != markets[name].get(key, "") for key in ("operator", "area")):
            markets[name] = _without_downloads(markets[name])
    return _defaults() | {"markets": markets}


def _without_downloads(market: Mapping[str, Any]) -> dict[str, Any]:
    series = {target: own | {"routes": (), "resolution": None} for target, own in market["series"].items()}
    return {**market, "series": series, "columns": {}, "places": []}


def _as_published(own: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """Return the paper's own settings for each model whose table has `paper = true`."""
    tables, papers = own.get("models", {}), _folder("papers")
    models: dict[str, Any] = {}
    for name, table in tables.items() if isinstance(tables, Mapping) else ():
        switch = table.get(PAPER, False) if isinstance(table, Mapping) else False
        if not isinstance(switch, bool) or (switch and name not in papers):
            raise InputError(f"{origin}: models.{name}.{PAPER} is true or false, for: {', '.join(papers)}.")
        models |= {name: papers[name]} if switch else {}
    return {"models": models}


def _without_switch(table: Any) -> Any:
    return (
        {key: value for key, value in table.items() if key != PAPER} if isinstance(table, Mapping) else table
    )


def _named(name: str, market: Any) -> Any:
    if not isinstance(market, dict):
        return market
    civil = market.get("civil_clock", market.get("clock"))
    return {"civil_clock": civil, "issue_clock": civil, "title": name, **market, "name": name}


@cache
def _defaults() -> dict[str, Any]:
    tree = tomllib.loads((files("dayahead.conf") / "pipeline.toml").read_text("utf-8"))
    markets = _folder("markets") | new_york_markets(_folder("markets")["nyiso"]) | zone_markets()
    return tree | {"markets": markets, "models": _folder("models")}


@cache
def _folder(name: str) -> dict[str, Any]:
    entries = sorted((files("dayahead.conf") / name).iterdir(), key=lambda entry: entry.name)
    return {
        entry.name.removesuffix(".toml"): tomllib.loads(entry.read_text("utf-8"))
        for entry in entries
        if entry.name.endswith(".toml")
    }


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        # Windows PowerShell writes UTF-16, and marks it.
        marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if marked else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give --config the path of a TOML file.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it with that encoding, and run again.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it and run again.") from None


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def validated(cls: type[T], values: Mapping[str, Any], origin: str, place: tuple[str, ...] = ()) -> T:
    """Build a pydantic model, or raise an InputError that names the wrong key.

    `origin` names the source of the values, and `place` is their table within it.
    """
    try:
        return cls.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(str(part) for part in (*place, *problem["loc"]))
        if problem["type"] == "extra_forbidden":
            table: Any = values
            for part in problem["loc"][:-1]:
                table = table[part]
            wrong = str(problem["loc"][-1])
            known = [name for name in table if name != wrong]
            remedy = choices(wrong, known) if known else "It takes no settings."
            raise InputError(f"{origin}: unknown key {key}. {remedy}") from None
        given = "" if problem["type"] in ("missing", "value_error") else f", but is {problem['input']!r}"
        message = problem["msg"].removeprefix("Value error, ")
        raise InputError(f"{origin}: {key}: {message}{given}.") from None
