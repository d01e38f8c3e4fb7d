"""The operators' recorded files, against means that were computed from them independently."""

import warnings

import pandas as pd
import pytest

import dayahead
from support.helpers import real_data

ZONE_4008 = {"markets": {"isone": {"series": {"price": {"routes": [{"operator": "isone", "area": "4008"}]}}}}}


@pytest.mark.parametrize(
    ("folder", "area", "market", "config", "files", "count"),
    [
        ("nyiso", "NYISO", "nyiso", None, "palIntegrated|isolf", 7),
        ("nyiso", "N.Y.C.", "nyiso-j", None, "palIntegrated|damlbmp|isolf", 11),
        ("isone", "ISO-NE|.H.INTERNAL_HUB", "isone", None, "^hourly|WW_", 12),
        ("isone", ".Z.NEMASSBOST", "isone", ZONE_4008, "WW_", 1),
        ("aeso", "AESO", "aeso", None, "Servlet", 12),
    ],
)
def test_a_mirror_reproduces_the_check_values(tmp_path, folder, area, market, config, files, count):
    checks = pd.read_csv(real_data(f"{folder}/checks.csv")).fillna({"note": ""})
    checks = checks[checks["market"].str.fullmatch(area) & checks["file"].str.contains(files)]
    checks = checks[~checks["note"].str.contains("after the close|archived forecast")]
    with warnings.catch_warnings(action="ignore"):
        series = dayahead.read(market, mirror=real_data(folder), home=tmp_path, config=config)
    days = series["time"].dt.tz_localize(None).dt.normalize()
    assert len(checks) == count
    for row in checks.itertuples():
        column = "operator" if row.target == "load_forecast" else row.target
        values = series.loc[(days == row.local_day) & (series[f"{column}_flag"] == ""), column].dropna()
        assert (len(values), values.mean()) == (row.intervals, pytest.approx(row.mean, abs=0.001)), row
