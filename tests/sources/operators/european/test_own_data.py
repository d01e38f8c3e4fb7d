"""The first release had no bidding zones and no further downloads. A user's own data still goes first."""

import pytest

import dayahead
from dayahead.settings import load_settings
from support.european_services import PT, Services, made_up
from support.helpers import made_up_frame

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
SHORT = {"ensemble": {"window_days": 7}, "selection": {"days": 14}}


@pytest.fixture
def meter(tmp_path):
    frame = made_up_frame("2025-10-27", 25, "15min")[["time", "load"]].round({"load": 1})
    frame.to_csv(tmp_path / "meter.csv", index=False)
    return str(tmp_path / "meter.csv"), frame.set_index("time")["load"]


def test_an_own_market_takes_nothing_from_the_zone_of_its_name():
    own = {"operator": "files", "clock": "America/Chicago", "issue_time": "09:00:00", "resolution": "1h"}
    markets = load_settings({"markets": {"al": own, "plant": own}}).markets
    assert markets["al"] == markets["plant"].model_copy(update={"name": "al", "title": "al"})


def test_a_market_that_is_pointed_at_files_downloads_nothing(service, meter, tmp_path):
    path, load = meter
    config = {"markets": {"omie": {"operator": "files", "files": [path]}}}
    assert load_settings(config).markets["omie"].places == ()
    found = dayahead.read("omie", config=config, home=tmp_path)
    assert (found["load"].tolist(), service.requests) == (load.tolist(), [])


def test_a_market_that_is_pointed_at_another_area_never_falls_back_on_its_old_one():
    market = load_settings({"markets": {"omie": {"area": "PT"}}}).markets["omie"]
    assert (market.series["price"].routes, market.columns, market.places) == ((), {}, ())
    same = load_settings({"markets": {"omie": {"operator": "omie", "area": "ES"}}}).markets["omie"]
    assert same == load_settings().markets["omie"]


def test_load_joined_to_portugal_goes_before_the_european_services(service, meter, tmp_path):
    path, load = meter
    Services(service, {PT: made_up("2025-10-27", "2025-11-20")})
    options = {"mirror": service.url, "home": tmp_path, "weather": "off", "config": SHORT}
    result = dayahead.backtest(
        "omie-pt", "2025-11-19", "2025-11-19", target="load", models="naive-day", with_files=path, **options
    )
    assert set(result["model"]) == {"ensemble", "naive-day"}
    assert result.query("model == 'ensemble'")["actual"].tolist() == load["2025-11-19"].tolist()
