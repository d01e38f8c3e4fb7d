from datetime import date

import pandas as pd
import pytest

from dayahead.cli.listing import list_markets
from dayahead.core.spec import ForecastSpec
from dayahead.core.zones import bidding_zones
from support.helpers import real_data
from support.operator_samples import MARKETS

DAY = date(2026, 1, 15)
EUROPE = [*bidding_zones(), "omie", "omie-pt"]


def test_the_gate_shows_tomorrows_load_forecasts_but_not_its_wind_or_solar():
    for name in EUROPE:
        market = MARKETS[name].on(DAY)
        spec = ForecastSpec(market=market, target="price", cutoff="gate")
        for column in (*market.series, *market.columns):
            lag = {"load": 2, "price": 1, "wind_forecast": 1, "solar_forecast": 1}.get(column, 0)
            assert (DAY - spec.last_visible_day(column, DAY)).days == lag, (name, column)
        for_load = ForecastSpec(market=market, target="load")
        assert list(filter(for_load.uses, market.columns)) == list(for_load.outside) == ["operator"]


@pytest.mark.parametrize(
    ("name", "price", "load"),
    [("de-lu", "15min", None), ("fi", "15min", "1h"), ("ie-sem", "30min", "1h"), ("ch", "1h", "1h")],
)
def test_resolutions(name, price, load):
    before, after = (MARKETS[name].on(day) for day in (date(2025, 9, 30), date(2025, 10, 1)))
    assert (before.resolution, after.resolution, after.series["load"].resolution) == ("1h", price, load)


def test_no_part_of_a_country_takes_the_countrys_power():
    for name in EUROPE:
        market = MARKETS[name]
        for spec in (market.series["load"], *market.columns.values()):
            assert not {route.area for route in spec.routes} & {"dk", "no", "se", "it", "ie"}, name


def test_every_code_has_its_check_character():
    """Of the Energy Identification Code scheme, so that a mistyped one shows."""
    letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    specs = [spec for name in EUROPE for spec in MARKETS[name].columns.values()]
    for code in {route.area for spec in specs for route in spec.routes if route.operator == "entsoe"}:
        total = sum(letters.index(letter) * (16 - place) for place, letter in enumerate(code[:15]))
        assert code[15:] == letters[36 - (total - 1) % 37], code


def test_codes_clocks_and_terms_agree_with_the_services_lists():
    for row in pd.read_csv(real_data("entsoe/zones.csv"), keep_default_na=False).itertuples():
        market = MARKETS[{"ES": "omie", "PT": "omie-pt"}.get(row.zone, row.zone.lower())]
        areas = {route.operator: route.area or market.area for route in market.series["price"].routes}
        assert (areas["entsoe"], areas.get("energy-charts", "")) == (row.eic, row.energy_charts_bzn)
        assert market.civil_clock == row.local_clock
        assert ("private" in market.credit) == ("private" in row.energy_charts_price_terms)


def test_the_list_names_every_zone_within_a_screen(capsys, tmp_path):
    (config := tmp_path / "own.toml").write_text("[markets.fr]\nissue_time = 09:30:00")
    list_markets(str(config))
    printed = capsys.readouterr().out
    assert set(MARKETS) <= set(printed.split()) and len(printed.splitlines()) <= 24
    assert "09:30 Europe/Brussels" in printed
