"""The newer of the system's time zone rules and the `tzdata` package is used everywhere."""

import os
import subprocess
import sys
import zoneinfo
from importlib.resources import files

import pytest
import tzdata

from dayahead.core import zone_rules
from dayahead.storage import keys

# The user's own code looks the zone up first, so every cache holds the old rules.
NOTEBOOK = """
import subprocess, sys, zoneinfo
import pandas as pd, pyarrow as pa

noon = pd.DatetimeIndex(["2026-12-01 18:00"], tz="UTC")

def hours():
    local = noon.tz_convert("America/Edmonton")
    plain = noon[0].to_pydatetime().astimezone(zoneinfo.ZoneInfo("America/Edmonton"))
    return plain.hour, local.hour[0], pa.array(local).to_pandas().dt.hour[0], pa.array(local)[0].as_py().hour

print(*hours())
import dayahead
print(*hours(), flush=True)
child = "from datetime import *; from zoneinfo import *; print(datetime(2026, 12, 1, tzinfo=ZoneInfo(%r)))"
subprocess.run([sys.executable, "-c", child % "America/Edmonton"])
"""
PLAIN = """
import sys, dayahead.cli
print("zoneinfo" in sys.modules, dayahead.core.zone_rules.rules_in_use())
import datetime, zoneinfo
print(datetime.datetime(2026, 12, 1, tzinfo=zoneinfo.ZoneInfo("America/Edmonton")).strftime("%z"))
"""


def system_folder(path, version_file, version):
    """Return a system's rules in which Alberta's clock still goes back in November, as Denver's does."""
    (path / "America").mkdir(parents=True)
    (path / "America/Edmonton").write_bytes((files("tzdata") / "zoneinfo/America/Denver").read_bytes())
    (path / version_file).write_text(version)
    return str(path)


def output_of(script, folder):
    environment = os.environ | {"PYTHONTZPATH": folder}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_old_system_rules_give_way_in_every_library_and_in_child_processes(tmp_path):
    before, after, child = output_of(NOTEBOOK, system_folder(tmp_path, "tzdata.zi", "# version 2025b\n"))
    assert (before, after, child) == ("11 11 11 11", "12 12 12 12", "2026-12-01 00:00:00-06:00")


@pytest.mark.parametrize(
    ("version_file", "version", "used", "offset"),
    [("+VERSION", "2099a\n", "2099a", "-0700"), ("unnamed", "", tzdata.IANA_VERSION, "-0600")],
)
def test_the_system_wins_only_if_known_to_be_as_new(tmp_path, version_file, version, used, offset):
    assert output_of(PLAIN, system_folder(tmp_path, version_file, version)) == [f"False {used}", offset]


def test_cache_keys_follow_the_rules_in_use(tmp_path, monkeypatch):
    before = keys._package_version.__wrapped__()
    monkeypatch.setattr(zoneinfo, "TZPATH", (system_folder(tmp_path, "tzdata.zi", "# version 2099a\n"),))
    assert zone_rules.rules_in_use() == "2099a"
    assert keys._package_version.__wrapped__() != before
