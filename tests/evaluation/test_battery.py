import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

from dayahead.evaluation.battery import ONE_WAY, battery_shares, profit, schedule
from dayahead.evaluation.panel import Panel

CLOCK = "Europe/Berlin"


def best_profit(prices, steps, whole):
    """The variables are the charge in each slot, then the discharge."""
    slots = len(prices)
    running = np.tril(np.ones((slots, slots)))
    stored = LinearConstraint(np.hstack([running, -running]), 0, [steps] * (slots - 1) + [0])
    one_way = LinearConstraint(np.hstack([np.eye(slots)] * 2), 0, 1)
    cost = np.r_[prices / ONE_WAY, -prices * ONE_WAY]
    return -milp(cost, constraints=[stored, one_way], integrality=whole, options={"mip_rel_gap": 0}).fun


# Below zero an LP would burn energy by charging and discharging at once, so there the moves are whole.
@pytest.mark.parametrize(("slots", "steps", "lowest"), [(24, 2, 0), (96, 8, 0), (23, 2, -60)])
def test_the_schedule_earns_what_a_linear_programme_does(slots, steps, lowest):
    prices = np.random.default_rng(slots).uniform(lowest, 100, (4, slots))
    expected = sum(best_profit(day, steps, whole=int(lowest < 0)) for day in prices)
    assert profit(schedule(prices, steps), prices) == pytest.approx(expected)


def test_shares_on_a_day_of_25_hours_and_for_a_model_that_lacks_a_day():
    time = pd.date_range("2025-10-25", "2025-10-27", freq="30min", tz=CLOCK, inclusive="left")
    actual = np.select([time.hour.isin([4, 5]), time.hour.isin([18, 19])], [10.0, 100.0], 50)
    forecasts = {
        "biased": 3 * actual,
        "flat": 0 * actual + 50,
        "lacking": np.where(time.day == 25, np.nan, actual),
        "no peak": np.minimum(actual, 50) + (time.hour >= 22),
    }
    rows = [
        pd.DataFrame({"time": time, "model": m, "forecast": f, "actual": actual})
        for m, f in forecasts.items()
    ]
    sold_late = (50 * ONE_WAY - 10 / ONE_WAY) / (100 * ONE_WAY - 10 / ONE_WAY)
    expected = {"biased": 1, "flat": 0, "lacking": 1, "no peak": sold_late}
    assert battery_shares(Panel.of(pd.concat(rows), CLOCK)) == pytest.approx(expected)
