"""Energy per interval, such as kWh, whose level depends on the interval's length as power's does not."""

from collections.abc import Collection
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from dayahead.sources.base import LoadFileNotice, Readings

# These, and the thresholds in `_grows_with_the_step`, were set by judgement.
COMPARED = timedelta(days=7)  # on either side of a change of step
LEAST_ERA_MINUTES = 1440  # at one step, for its level to tell anything


def is_energy(unit: str | None) -> bool:
    """Return whether a unit is one of energy, and not of power."""
    return unit in ("Wh", "kWh", "MWh", "GWh")


def per(rows: pd.DataFrame, minutes: int) -> pd.DataFrame:
    """Return the energy that so many minutes at each reading's mean power take. For 60, that is the power."""
    return rows.assign(value=rows["value"] * (minutes / rows["minutes"]))


def level_for(readings: Readings, minutes: int, compared: Collection[str] = ()) -> None:
    """Make energies fit to be averaged or repeated into intervals of `minutes`, and say so.

    A load at its own step stays as it is. At any other, or at several, it becomes mean power.
    `compared` are others' forecasts, which must end up in the unit of their target.
    """
    load, unit = readings.columns.get("load"), readings.units.get("load", "")
    basis = 60
    if load is not None and (load["minutes"] == minutes).all():
        basis = minutes if is_energy(unit) else 60
    elif load is not None and _grows_with_the_step(load, stated=is_energy(unit)):
        readings.columns["load"], readings.units["load"] = per(load, 60), unit.removesuffix("h")
        told = (
            f"{unit} per interval to mean {unit[:-1]}" if is_energy(unit) else "energy per interval to power"
        )
        _tell(readings, f"load converted from {told}")
    elif load is not None and not unit and any(isinstance(note, LoadFileNotice) for note in readings.notes):
        _tell(
            readings, "load has no unit, so is taken for power; if it is energy, put kWh or MWh in its name"
        )
    if load is not None and (is_energy(unit) or readings.columns["load"] is not load):
        for name in (name for name in compared if name in readings.columns):
            if not is_energy(readings.units.get(name)):
                _follow_the_load(readings, name, basis)
    for name, rows in readings.columns.items():
        own = readings.units.get(name)
        in_step = (basis,) if load is not None else (basis, minutes)
        if name != "load" and is_energy(own) and not any((rows["minutes"] == n).all() for n in in_step):
            readings.columns[name] = per(rows, basis)
            _tell(readings, f"{name} converted to {own} per {basis} minutes")


def _follow_the_load(readings: Readings, name: str, basis: int) -> None:
    """Convert a forecast that names no energy unit to the load's unit.

    It may be energy, power or a price, and its level tells which.
    """
    rows = readings.columns[name]
    as_power = rows.assign(value=rows["value"] * (basis / 60))
    guesses = [("price", rows), ("load", as_power), ("load", per(rows, basis))]

    def distance(guess: tuple[str, pd.DataFrame]) -> float:
        target, own = readings.columns[guess[0]], guess[1]
        target = target[target["time"].between(own["time"].min(), own["time"].max())]
        levels = [part["value"].abs().mean() for part in (own, target)]
        return abs(np.log(levels[0] / levels[1])) if all(level > 0 for level in levels) else np.inf

    _, best = min((guess for guess in guesses if guess[0] in readings.columns), key=distance)
    if not best["value"].equals(rows["value"]):
        readings.columns[name] = best
        _tell(readings, f"{name} converted to the load's unit")


def _grows_with_the_step(rows: pd.DataFrame, *, stated: bool) -> bool:
    """Return whether a load is energy per interval.

    Where the step changes for good, the level tells more than a unit that is absent or loosely used.
    """
    if rows["minutes"].min() == rows["minutes"].max():
        return stated
    rows = rows.dropna().sort_values("time")
    era = (rows["minutes"].diff() != 0).cumsum()
    lasting = rows["minutes"].groupby(era).transform("sum") >= LEAST_ERA_MINUTES
    eras = [part for _, part in rows[lasting].groupby(era[lasting])]
    responses = [found for pair in pairwise(eras) if (found := _response(*pair)) is not None]
    if not responses:
        return stated
    response = float(np.median(responses))
    return abs(response) > 0.15 if stated else 0.8 < response < 1.2


def _response(before: pd.DataFrame, after: pd.DataFrame) -> float | None:
    """Return 1 if the level changes in proportion to the step, and 0 if it does not change with it."""
    change = after["time"].iloc[0]
    old = before["value"][before["time"] >= change - COMPARED].mean()
    new = after["value"][after["time"] <= change + COMPARED].mean()
    steps = after["minutes"].iloc[0] / before["minutes"].iloc[0]
    return float(np.log(new / old) / np.log(steps)) if old > 0 and new > 0 and steps != 1 else None


def _tell(readings: Readings, remark: str) -> None:
    """Add a remark to the note that says how the load was read, or else as a note of its own."""
    line = next((at for at, note in enumerate(readings.notes) if isinstance(note, LoadFileNotice)), None)
    if line is None:
        readings.notes.append(f"{remark}.")
    else:
        readings.notes[line] = LoadFileNotice(f"{readings.notes[line]}; {remark}")
