"""EXAA's 10:15 auction, which ENTSO-E sends with the prices of Germany and Austria."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import dayahead
from dayahead.core.notices import Topic, topic_of
from dayahead.errors import InputError
from dayahead.sources.operators import entsoe
from support.european_services import DE, NL, TOKEN, Services, document, made_up, period, time_series
from support.helpers import real_data
from support.operator_samples import MARKETS, by_time, order

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
DATA = made_up("2025-06-01", "2025-06-14")


def asking(name, day, raw, now, mirror=None):
    asked = order("de-lu", "price", "2025-06-01", day, raw, mirror, now, TOKEN)
    return replace(asked, column=name, product=name) if name == "exaa" else asked


def values(asked):
    return by_time(entsoe.parse(entsoe.download(asked).files, asked), asked.name)


def test_it_comes_in_the_reply_for_the_price_and_never_stands_for_it(service, tmp_path):
    Services(service, {DE: DATA}, now="2025-06-10 09:15")
    price, exaa = (asking(name, "2025-06-11", tmp_path, "2025-06-10 09:15") for name in ("price", "exaa"))
    assert entsoe.workload(price).requests + entsoe.workload(exaa).requests == 1
    assert entsoe.download(price).notes == []
    assert values(price).tolist() == DATA["price"].iloc[: 10 * 24].tolist()
    assert values(exaa).tolist() == DATA["exaa"].iloc[: 11 * 24].tolist()
    assert len(service.requests) == 1


def test_an_older_reply_without_sequences_is_told_by_its_quarter_hours(tmp_path):
    reply = document([time_series([period("2025-06-01 22:00Z", 15, list(range(96)))])])
    (tmp_path / "reply.xml").write_bytes(reply)
    price, exaa = (asking(name, "2025-06-02", tmp_path, "2026-01-01", tmp_path) for name in ("price", "exaa"))
    assert values(exaa).tolist() == list(range(96))
    with pytest.raises(InputError, match="only the prices of another auction"):
        values(price)


def test_a_day_that_missed_the_close_stays_unknown_and_check_says_when_it_came(service, tmp_path):
    services = Services(service, {DE: DATA})
    for today, out_at in ((7, "11:00"), (8, "11:30"), (9, "12:10"), (10, "11:20")):
        for at in ("09:15", "09:25", "09:35"):
            services.now, services.exaa_at = f"2025-06-{today:02} {at}", out_at
            asked = asking("exaa", f"2025-06-{today + 1:02}", tmp_path, services.now)
            known = values(asked)
    days = set(known.index.tz_convert("Europe/Brussels").day)
    assert set(range(1, 12)) - days == {10}
    assert len(values(replace(asked, cutoff="midnight"))) == 11 * 24
    assert entsoe.probe(asked).note == (
        "first seen at 11:25 on 2025-06-10; over 3 days, usually by 11:25 and at the latest 11:35; "
        "not seen in time for 2025-06-10"
    )


@pytest.mark.parametrize("token", [TOKEN, ""])
def test_another_zone_takes_germanys_or_says_what_it_misses(service, tmp_path, monkeypatch, token):
    monkeypatch.setenv("ENTSOE_API_KEY", token)
    Services(service, {DE: DATA, NL: DATA * 2})
    options = {"home": tmp_path, "weather": "off"}
    if token:
        series = dayahead.read("nl", "2025-06-01", "2025-06-14", **options)
        assert series["exaa"].tolist() == DATA["exaa"].tolist()
        return
    result = dayahead.forecast("nl", "2025-06-14", target="price", models="naive-day", **options)
    [note] = [note for note in result.attrs["notes"] if "EXAA" in note]
    assert "ENTSOE_API_KEY" in note and topic_of(note) is Topic.NOTE


def test_it_is_an_outside_forecast_only_where_it_clears():
    having = {name: market.columns["exaa"] for name, market in MARKETS.items() if "exaa" in market.columns}
    assert {name for name, column in having.items() if column.forecast_of} == {"at", "de-lu"}
    assert having["at"].routes[0].area == MARKETS["at"].area
    assert {"nl", "pl", "se3"} <= set(having) and not {"ch", "gb", "omie"} & set(having)


def test_recorded_replies(tmp_path):
    rows = pd.read_csv(real_data("entsoe/checks.csv"), parse_dates=["start", "end"])
    rows = rows[rows["file"].str.contains("DE-LU") & (rows["sequence"] == 2)]
    assert len(rows) >= 3
    asked = replace(
        asking("exaa", "2026-03-01", tmp_path, "2026-06-01", real_data("entsoe")), first=date(2024, 1, 1)
    )
    found = values(asked)
    for row in rows.itertuples():
        own = found[row.start : row.end - pd.Timedelta(minutes=1)]
        assert (len(own), own.mean()) == pytest.approx((row.intervals, row.mean), abs=6e-4)
