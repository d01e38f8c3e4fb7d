"""The manual: its guides run, its reference is current, and its links lead somewhere."""

import doctest
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dayahead.api
from dayahead.storage.issued import record_failure

ROOT = Path(__file__).parents[1]
GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
# A comment on the line before a block says why it cannot run here.
BLOCK = re.compile(r"(<!--[^\n]*-->\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.stem)
def test_a_guides_offline_commands_run(server, tmp_path, guide):
    runners = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    blocks = [
        (kind, code) for skip, kind, code in BLOCK.findall(guide.read_text()) if not skip and kind in runners
    ]
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    assert len(blocks) >= 2
    for kind, code in blocks:
        done = subprocess.run([*runners[kind], code], cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stderr[-2000:]}"


def test_the_systemd_unit_is_valid(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    (unit,) = re.findall(r"```ini\n(.*?)```", (ROOT / "docs/guides/every-morning.md").read_text(), re.DOTALL)
    file = tmp_path / "dayahead.service"
    file.write_text(unit.replace("/opt/dayahead/.venv/bin", str(Path(sys.executable).parent)))
    done = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "dayahead" in line]) == (0, [])


def test_the_generated_reference_is_current():
    pages = runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert (len(pages), stale) == (4, []), "Run python docs/generate.py"


@pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
def test_the_reference_names_every_column_and_field(tmp_path):
    table = dayahead.forecast("demo", target="load", models="naive-day", bid=tmp_path / "bid.csv")
    record_failure(tmp_path, None, "A cause.", table["time"][0])
    header = (tmp_path / "bid.csv").read_text().partition("\n")[0].split(",")
    names = [*table, *header, *json.loads((tmp_path / "latest.json").read_text())]
    page = (ROOT / "docs/reference/results.md").read_text()
    assert [name for name in names if f"`{name}`" not in page] == []


@pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
def test_the_examples_in_the_apis_docstrings():
    outcome = doctest.testmod(dayahead.api, extraglobs={"dayahead": dayahead})
    assert outcome.failed == 0 and outcome.attempted >= 6


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []
