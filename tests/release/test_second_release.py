"""What the second release added and stored, against today's code. The files in `second/` never change.

That release wrote `home/` from loopback services with made-up values, for 3 to 5 March 2025.
`downloads.parquet` is what it read back from that home.
"""

import json
import runpy
import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import typer

from dayahead.cli.app import app
from dayahead.flows.execution import Execution
from dayahead.options import Options
from dayahead.pipeline.ingest.download import download, order_for
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings
from dayahead.sources.registry import connector
from dayahead.sources.weather import open_meteo
from dayahead.storage.home import Home
from dayahead.storage.issued import Record
from support import forecast_samples as samples
from support.loopback import Loopback
from support.open_meteo import OpenMeteo

HERE = Path(__file__).with_name("second")
INTERFACE = json.loads((HERE / "interface.json").read_text())
DOWNLOADS = dict(list(pd.read_parquet(HERE / "downloads.parquet").groupby(["market", "download", "service"])))
FIRST, LAST = date(2025, 3, 3), date(2025, 3, 5)
# The stored weather of the second town is blank on 4 March.
TOWNS = {"nl": 50, "be": 10}


@pytest.fixture
def home(tmp_path):
    return Home(Path(shutil.copytree(HERE / "home", tmp_path / "home")))


@pytest.fixture
def service(monkeypatch):
    with Loopback() as server:
        monkeypatch.setattr(open_meteo, "FREE_ROOT", server.url)
        yield server


def columns_of(market, name, home, mirror=None, key=None):
    """Bring a download up to date, and return its columns and notes."""
    place = {"name": "Town", "latitude": TOWNS.get(market, 0), "longitude": 20}
    settings = load_settings({"markets": {market: {"places": [place]}}})
    (request,) = requests_for("clean", market, FIRST, LAST, Options(mirror=mirror), settings)
    got = download(request, name, home.raw, lambda names: key)
    order = order_for(request, name, got.route, home.raw)
    return connector(order.market).parse(got.files, order).columns, got.notes


@pytest.mark.parametrize(("market", "name", "operator"), DOWNLOADS)
def test_a_stored_download_opens_whole_and_is_not_asked_for_again(home, service, market, name, operator):
    samples.serve_adequacy(service, pd.date_range(FIRST, LAST), ("07:57",), daily_issues=1)
    samples.serve_nemweb(service, "Current", dict(samples.nem_run(f"2025-03-0{d} 11:32") for d in (2, 3, 4)))
    mirror = None if name == "weather" else service.url
    columns, _ = columns_of(market, name, home, mirror, "key" if operator == "entsoe" else None)

    for column, released in DOWNLOADS[market, name, operator].groupby("column"):
        # The release dated some weather too early.
        dated = released["issued"].notna().any() and name != "weather"
        fields = ["time", "minutes", "value", *["issued"] * int(dated)]
        assert columns[column][fields].to_numpy().tolist() == released[fields].to_numpy().tolist()
    assert [asked for asked in service.names if not asked.endswith("/")] == []  # only folders' listings


def test_weather_that_was_stored_blank_is_asked_for_again(home, service):
    OpenMeteo(lambda *_: 99.0).serve_on(service)
    values = columns_of("be", "weather", home)[0]["temperature"].set_index("time")["value"]
    assert set(values.loc[pd.Timestamp("2025-03-04 12:00Z")]) == {99}
    assert values.loc[pd.Timestamp("2025-03-03 12:00Z")].max() < 20
    assert [(one.query["start_date"], one.query["end_date"]) for one in service.requests] == [
        ("2025-03-04",) * 2
    ]


def test_a_stored_forecast_opens_with_its_facts(home):
    versions, damaged = Record(home, load_settings().markets["demo"]).read(date(2025, 3, 6))
    stored = pd.read_parquet(home.issued / "demo/2025-03-06/v001.parquet")
    assert (len(versions), damaged, versions[0].facts["before_close"]) == (1, [], False)
    pd.testing.assert_frame_equal(versions[0].frame[list(stored)], stored)


def test_every_released_flag_option_market_and_model_is_still_there():
    commands, settings = typer.main.get_command(app).commands, load_settings(HERE / "config.toml")
    for command, flags in INTERFACE["flags"].items():
        assert set(flags.split()) <= {flag for option in commands[command].params for flag in option.opts}
    assert Options(**INTERFACE["options"]) == Options()
    assert Execution(**INTERFACE["execution"]) == Execution()
    assert set(INTERFACE["markets"].split()) <= set(settings.markets)
    assert set(INTERFACE["models"].split()) <= set(settings.model_names(["all"]))


@pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
def test_a_program_written_against_the_release_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "program.py"), run_name="__main__")
    assert capsys.readouterr().out.endswith("All of it ran.\n")
