"""Real replies of both services, against counts and values that were worked out apart from this code."""

import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from support.helpers import real_data

MARKET_OF = {"ES": "omie"}
FAULTS_KEPT = {"cleaning": {"load_faults": False}}  # the checks' means include Montenegro's false zeros


def read(market, folder, home, start, end, **options):
    days = [str(moment.tz_convert("Europe/Brussels").date()) for moment in (start, end)]
    return dayahead.read(market, *days, mirror=real_data(folder), home=home, **options).set_index("time")


def checks(pattern):
    rows = pd.read_csv(real_data("entsoe/checks.csv"), parse_dates=["start", "end"])
    wanted = rows["file"].str.match(pattern) & (rows["contract"] != "A07") & (rows["sequence"] != 2)
    return rows[wanted]


def test_every_day_ahead_price_and_actual_load(tmp_path):
    rows = checks("A44|A65_actual")
    assert len(rows) == 23
    for row in rows.itertuples():
        target = "price" if row.file.startswith("A44") else "load"
        zone = row.file.replace("actual_", "").split("_")[1]
        resolution = {"PT15M": "15min", "PT60M": "1h"}[row.resolution]
        last = row.end - pd.Timedelta(minutes=1)
        market = MARKET_OF.get(zone, zone.lower())
        options = {
            "target": target,
            "resolution": resolution,
            "config": FAULTS_KEPT if zone == "ME" else None,
        }
        values = read(market, "entsoe", tmp_path, row.start, last, **options)
        values = values[row.start : last]
        found = (len(values), *values[target].iloc[[0, -1]], values[target].mean())
        assert found == pytest.approx((row.intervals, row.first, row.last, row.mean), abs=6e-4), row
        assert (values[f"{target}_flag"] == "").all(), row


def test_montenegros_load_changes_only_where_it_is_flagged_as_faulty(tmp_path):
    year = pd.to_datetime(["2020-01-01 12:00Z", "2020-12-31 12:00Z"])
    cleaned, raw = (read("me", "entsoe", tmp_path, *year, config=config) for config in (None, FAULTS_KEPT))
    changed = cleaned[(raw["load_flag"] == "") & (cleaned["load"] != raw["load"])]
    assert changed["load_flag"].value_counts().to_dict() == {"zero": (raw["load"] == 0).sum(), "spike": 1}


def test_a_zones_forecasts_come_with_its_series(tmp_path):
    means = checks("A65_forecast_NL|A69_NL").set_index("psr_type")["mean"]
    day = pd.Timestamp("2024-09-02 12:00Z")
    found = read("nl", "entsoe", tmp_path, day, day)
    assert found[["operator", "solar_forecast", "wind_forecast"]].mean().tolist() == pytest.approx(
        [means.iloc[0], means["B16"], means["B18"] + means["B19"]], abs=2e-3
    )


def test_the_earlier_auction_never_stands_in(tmp_path):
    day = pd.Timestamp("2025-10-21 12:00Z")
    with pytest.raises(InputError, match="2025-10-21 has only the prices of another auction"):
        read("de-lu", "entsoe", tmp_path, day, day, target="price")


@pytest.mark.parametrize(
    ("first", "days", "count", "opening", "mean"),
    [
        ("2024-03-31", 1, 23, 75.70, 55.445),
        ("2024-10-27", 1, 25, 92.22, 90.334),
        ("2024-12-10", 2, 48, 92.85, 208.236),
        ("2025-09-30", 1, 24, 101.10, 136.166),
        ("2025-10-01", 1, 96, 102.60, 116.572),
        ("2025-10-26", 1, 100, 7.17, 6.515),
        ("2026-03-29", 1, 92, 125.88, 68.879),
    ],
)
def test_energy_charts_prices(tmp_path, first, days, count, opening, mean):
    start = pd.Timestamp(f"{first} 12:00Z")
    found = read("de-lu", "energy-charts", tmp_path, start, start + pd.Timedelta(days=days - 1))
    prices = found["price"]
    assert (len(prices), prices.iloc[0], prices.mean()) == pytest.approx((count, opening, mean), abs=6e-4)
    assert "Bundesnetzagentur" in " ".join(found.attrs["notes"])
