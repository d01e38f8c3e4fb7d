"""Commands that must end before any server starts."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from dayahead.flows.deployments import timetable
from dayahead.settings import load_settings
from dayahead.storage.export import csv_text
from support.helpers import made_up_frame
from support.loopback import Loopback, page
from support.processes import call, run

OWN_MARKET = (
    '[markets.plant]\noperator = "files"\nfiles = ["good.csv"]\nclock = "Europe/Madrid"\n'
    'issue_time = 09:00:00\nresolution = "1h"\n'
)


@pytest.fixture
def here(tmp_path):
    made_up_frame(days=20).to_csv(tmp_path / "good.csv", index=False)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "bad.toml").write_text("[ensemble]\nwindow_dys = 5\n")
    env = {"PREFECT_HOME": str(tmp_path / "prefect"), "DAYAHEAD_HTTP_RETRIES": "0"}
    return {"home": tmp_path, "cwd": tmp_path, "env": env}


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("forecast nws", 2, "Did you mean 'nsw'?"),
        ("forecast --models lera", 2, "Did you mean 'lear'?"),
        (
            "forecast --config bad.toml",
            2,
            "bad.toml: unknown key ensemble.window_dys. Did you mean 'window_days'?",
        ),
        ("backfill demo --from 2024-02-01 --to 2024-01-01", 2, "Swap them"),
        ("forecast good.csv --day 2024-01-01", 2, "runs from 2023-01-01 to 2023-01-20"),
        ("forecast pjm --mirror {keyed}", 2, "PJM_API_KEY"),
        ("forecast ieso --mirror {closed}", 1, "127.0.0.1"),
        ("serve demo nsw --weather off --scenarios paths.csv", 2, "Serve one market"),
        ("forecast empty.csv", 2, "empty.csv"),
        ("forecast good.csv --timezone Europe/Madird", 2, "Europe/Madird"),
        ("forecast good.csv --output good.csv", 2, "is also an input"),
    ],
)
def test_an_ordinary_mistake_gets_one_message(here, words, status, message):
    with Loopback() as closed:
        pass
    with Loopback(otherwise=page(401)) as keyed:
        out, err = call(*words.format(closed=closed.url, keyed=keyed.url).split(), status=status, **here)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)
    assert not list(here["home"].rglob("prefect.db"))


def test_a_home_that_cannot_be_written(here):
    _, err = run("forecast", status=2, **here | {"home": here["home"] / "good.csv"})
    assert "Give --home a folder" in err


def test_clean_writes_csv_to_standard_output_and_says_that_it_is_simulated(here):
    out, err = call("clean", "demo", "--from", "2024-10-27", "--to", "2024-10-27", "--output", "-", **here)
    table = pd.read_csv(io.StringIO(out))
    assert list(table["time"][2:4]) == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"]
    assert (len(table), set(table["source"])) == (25, {"simulated"})
    assert "simulated" in err


def test_a_file_of_simulated_data_stays_labelled(here):
    call("clean", "demo", "--from", "2024-10-01", "--to", "2024-10-03", "--output", "made.csv", **here)
    assert "made.csv (simulated)" in call("clean", "made.csv", **here)[0]
    (here["home"] / "own.toml").write_text(OWN_MARKET.replace("good.csv", "made.csv"))
    assert ",simulated" in call("clean", "plant", "--config", "own.toml", "--output", "-", **here)[0]


def test_a_market_of_the_users_own(here):
    (here["home"] / "own.toml").write_text(OWN_MARKET)
    assert "plant" in call("markets", "--config", "own.toml", **here)[0]
    assert "480 rows" in call("clean", "plant", "--config", "own.toml", **here)[0]


def test_a_fixed_clock_is_named_by_its_offset(here):
    assert "11:45 UTC+10" in call("markets", **here)[0]
    assert "11:45 UTC+10" in timetable(load_settings().markets["nsw"])


@pytest.mark.parametrize("command", ["forecast", "backfill", "clean", "serve", "check"])
def test_help_shows_no_python_type(here, command):
    text = call(command, "--help", **here)[0]
    assert "list[" not in text and "<int" not in text


def test_help_imports_nothing_heavy():
    script = "import sys, dayahead.cli; print({'pandas', 'numpy', 'prefect', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_column_name_is_never_a_spreadsheet_formula():
    assert csv_text(pd.DataFrame({"=1+1": [-2.0]})) == "'=1+1\n-2.0\n"
