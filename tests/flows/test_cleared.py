"""The auction's prices reach `latest.json`, ahead of the days that are still a forecast."""

import json

import numpy as np
import pandas as pd

import dayahead
from dayahead.flows.cleared import cleared_prices
from dayahead.flows.deployments import deployments
from dayahead.flows.execution import Execution
from dayahead.flows.server import connected
from dayahead.options import Options
from dayahead.settings import load_settings
from support.processes import call


def test_only_a_forecast_of_several_days_of_an_auction_gets_the_further_schedule():
    def crons(name, **options):
        made = deployments(load_settings().markets[name], Options(**options), Execution())
        return [own.schedules[0].schedule.cron for own in made if own.flow_name == "cleared-prices"]

    assert crons("demo", days=3) == ["0 13 * * *"]
    assert crons("demo") == crons("demo", days=3, targets=["load"]) == crons("nsw", days=3) == []


def test_tomorrows_prices_are_marked_as_cleared_and_the_next_days_stay_a_forecast(server, tmp_path):
    call(
        "forecast", "--days", 2, "--target", "price", "--models", "naive-week", "--workers", 1, home=tmp_path
    )
    with connected(server.url):
        cleared_prices("demo", Options(days=2), Execution(home=str(tmp_path)))
    latest = json.loads((tmp_path / "artifacts/issued/demo/latest.json").read_text())
    rows = pd.DataFrame(latest["forecast"])
    tomorrow = rows["start"].str.startswith(latest["day"])
    assert rows["cleared"].tolist() == tomorrow.tolist() and not tomorrow.all()
    prices = dayahead.read("demo", latest["day"], latest["day"])["price"]
    np.testing.assert_allclose(rows["value"][tomorrow], prices)
