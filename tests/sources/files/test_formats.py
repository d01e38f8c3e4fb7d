"""However a table was saved, it reads the same."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_files, read_frame
from dayahead.sources.files.table import limits

CLEAN = "time,load\n2024-01-15 00:00,1200.5\n2024-01-15 01:00,980\n2024-01-15 02:00,1100.25\n"
EXPECTED = {"2024-01-15 00:00": 1200.5, "2024-01-15 01:00": 980, "2024-01-15 02:00": 1100.25}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines()
CELLS = [line.split(",") for line in CLEAN.splitlines()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(text):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", text)
    return saved.getvalue()


TYPED = [["time", "load"], *([datetime.fromisoformat(stamp), value] for stamp, value in EXPECTED.items())]
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": GERMAN.replace("load", "Consommation réelle").encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace(";1", ";1."),
    "thousands spaces": GERMAN.replace(";1", ";1\xa0"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1100.25", '"1,100.25"'),
    "bars": GERMAN.replace(";", "|"),
    "units in cells": GERMAN.replace("5\n", "5 MW\n"),
    "sep line": "sep=;\n" + GERMAN,
    "titles": "Grid report, January\nExported,2024-02-01\n\n" + CLEAN,
    "units row": CLEAN.replace("load\n", "load\n-,MW\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "footer": CLEAN + "Total,3280.75\nSource: us, them, others\n",
    "header case and spaces": CLEAN.replace("time,load", " TIME , Load "),
    "no header": "\n".join(ROWS),
    "header repeated": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "any order": "\n".join([HEADER, ROWS[1], ROWS[2], ROWS[0]]),
    "columns reversed": "\n".join(",".join(row[::-1]) for row in CELLS),
    "row numbers": ",time,load\n" + "\n".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "missing values": CLEAN + "2024-01-15 03:00,N/A\n2024-01-15 04:00,-\n2024-01-15 05:00,#DIV/0!\n",
    "html": "<html><table><tr><td colspan=2>Report</td></tr>"
    + "".join(f"<tr><td>{a}</td><td>{b}</td></tr>" for a, b in CELLS),
    "excel": workbook(Notes=[["Read me"]], Data=[["Report"], [], *TYPED]),
    "excel with text numbers": workbook(Data=[*TYPED[:3], [TYPED[3][0], "1.100,25"]]),
    "excel with date and time cells": workbook(
        Data=[["Date", "Time", "Load"], *([at.date(), at.time(), value] for at, value in TYPED[1:])]
    ),
    "parquet": pd.DataFrame(TYPED[1:], columns=TYPED[0]).set_index("time").to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, values, way):
    readings = read({"data.xls": SAVED[way]}, timezone="UTC")
    assert values(readings) == EXPECTED
    assert list(readings.columns) == ["load"]
    (note,) = readings.notes
    assert note.startswith("data.xls: ") and "\n" not in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,load\n", "no rows with a time"),
        ("<html><body>403 Forbidden</body></html>", "without a table"),
        ('{"load": [1, 2]}', "JSON"),
        (bytes(range(256)), "not text"),
        (SAVED["parquet"][:-20], "damaged parquet"),
        (SAVED["excel"][:-200], "damaged archive"),
        (CLEAN.replace("980", '"980'), "stray quote"),
        (CLEAN.replace("980", "about 980"), "row 3: 'about 980' in column 'load'"),
        (CLEAN.replace("980", "98٣"), "row 3: .* is not a number"),
        (CLEAN.replace("980", "980,5"), "row 3 has more cells"),
        (GERMAN.replace("980", "980.5"), "row 3: '980.5'.*--decimal"),
        (workbook(North=TYPED, South=TYPED), "'North', 'South'.*--sheet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_bad_file_is_refused_by_name_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"^data.csv: .*{message}"):
        read(content, timezone="UTC")


def test_options_choose_the_sheet_and_the_encoding(read, values):
    book = workbook(North=TYPED[:3], South=TYPED)
    assert values(read(book, timezone="UTC", sheet="south")) == EXPECTED
    russian = CLEAN.replace("load", "нагрузка").encode("cp1251")
    assert values(read(russian, timezone="UTC", encoding="cp1251", columns={"load": "Нагрузка"})) == EXPECTED
    with pytest.raises(InputError, match="--encoding 'klingon' is unknown"):
        read(CLEAN, encoding="klingon")


def test_a_sheet_may_show_the_last_hour_as_24(read, values):
    rows = [[date(2024, 1, 15), at, load] for at, load in [(time(23), 5), (timedelta(days=1), 6)]]
    readings = read(workbook(Data=[["date", "time", "load"], *rows]), timezone="UTC")
    assert values(readings) == {"2024-01-15 22:00": 5, "2024-01-15 23:00": 6}


def test_a_mark_that_may_be_either_needs_the_option_or_another_column(read, values):
    text = "time;load;t\n2024-01-15 00:00;1.200;{}\n2024-01-15 01:00;1.300;4\n"
    with pytest.raises(InputError, match=r"row 2: '1.200'.*--decimal"):
        read(text.format(3), timezone="UTC")
    for cell, options, first in [
        (3, {"decimal": "point"}, 1.2),
        (3, {"decimal": "comma"}, 1200),
        ("3,5", {}, 1200),
    ]:
        assert values(read(text.format(cell), timezone="UTC", **options))["2024-01-15 00:00"] == first


@pytest.mark.parametrize("cell", ["−12.5", "(12.5)", "12.5-", "-$12.50", "-1.25E+01", "-12.5 EUR/MWh"])
def test_negative_prices_in_any_spelling(read, values, cell):
    readings = read(f"time,price\n2024-01-15T00:00Z,{cell}\n2024-01-15T01:00Z,3\n")
    assert values(readings, "price")["2024-01-15 00:00"] == -12.5


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=6),
    st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
)
def test_any_number_survives_its_spelling(cents, marks):
    cells = [f"{value / 100:,.2f}".translate(dict(zip(b",.", marks, strict=True))) for value in cents]
    frame = pd.DataFrame(
        {"price": cells}, pd.date_range("2024-01-15", periods=len(cells), freq="h", tz="UTC")
    )
    np.testing.assert_allclose(
        read_frame(frame, ReadOptions()).columns["price"]["value"], np.divide(cents, 100)
    )


def test_paths_that_are_no_files(tmp_path):
    for path, message in [(tmp_path, "is a folder"), (tmp_path / "none.csv", "does not exist")]:
        with pytest.raises(InputError, match=message):
            read_files([path], ReadOptions())


def test_oversized_files_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="limits are"):
        read(CLEAN + "," * 30_000)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="1,000,000 rows of 16,384 columns"):
        read(saved.getvalue())
    monkeypatch.setattr(limits, "MAX_BYTES", 20)
    with pytest.raises(InputError, match="the limit is"):
        read(CLEAN)


def test_excel_2003_xml(read, values):
    def row(stamp, load):
        first = f'<Cell><Data ss:Type="String">{stamp}</Data></Cell>'
        return f'<Row>{first}<Cell ss:Index="3"><Data ss:Type="Number">{load}</Data></Cell></Row>'

    table = "".join(row(*cells) for cells in CELLS)
    book = f'<Workbook xmlns:ss="s"><Worksheet><Table><Column/>{table}</Table></Worksheet></Workbook>'
    readings = read({"data.xls": f'<?xml version="1.0"?>\n{book}'}, timezone="UTC")
    assert values(readings) == EXPECTED
    assert "Excel 2003 XML" in readings.notes[0]


def test_an_opendocument_sheet(read, values):
    cell = '<table:table-cell office:value-type="{0}" office:{1}="{2}"/>'.format
    rows = ["".join(cell("string", "string-value", name) for name in CELLS[0])]
    rows += [
        cell("date", "date-value", stamp.replace(" ", "T") + ":00") + cell("float", "value", load)
        for stamp, load in CELLS[1:]
    ]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    book = io.BytesIO()
    with zipfile.ZipFile(book, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f'<content><table:table table:name="S">{table}</table:table></content>'
        )
    assert values(read({"data.ods": book.getvalue()}, timezone="UTC")) == EXPECTED


def test_short_years_that_come_first_are_refused(read):
    rows = [f"24-03-{day} {hour:02}:00,900" for day in (20, 21, 22) for hour in range(24)]
    with pytest.raises(InputError, match="seem to begin with the year"):
        read("\n".join([HEADER, *rows]), timezone="UTC")
