"""NEM12, Green Button, ENTSO-E, JSON, archives, logs and registers: seeded round trips, and damaged files."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_portfolio
from dayahead.sources.files.table import limits

HOURS = pd.date_range("2024-03-04", periods=48, freq="h", tz="UTC")
LOAD = np.random.default_rng(0).integers(100, 900, 48).astype(float)
CSV = pd.DataFrame({"time": HOURS, "load": LOAD}).to_csv(index=False)


def series(readings, name="load"):
    return readings.columns[name].set_index("time")["value"].sort_index()


def assert_series(found, times, values):
    assert list(found.index) == list(times)
    np.testing.assert_allclose(found, values, atol=1e-9)


def nem12(channels, minutes=30, unit="kWh"):
    lines = ["100,NEM12,202410100900,FROM,TO"]
    for (meter, suffix), values in channels.items():
        lines.append(f"200,{meter},E1B1,1,{suffix},N1,SERIAL,{unit},{minutes},")
        for day, row in enumerate(np.reshape(values, (-1, 1440 // minutes)), 5):
            lines.append(f"300,202410{day:02},{','.join(map(str, row))},A,,,20241010020000,")
    return "\r\n".join([*lines, "900"])


@pytest.mark.parametrize("seed", range(4))
def test_nem12_adds_up_the_import_channels_on_market_time(read, seed):
    random = np.random.default_rng(seed)
    minutes, (unit, factor) = [5, 15, 30][seed % 3], [("kWh", 1), ("WH", 0.001)][seed % 2]
    e1, e2, b1, q1 = random.uniform(0, 2, (4, 2 * 1440 // minutes)).round(3)
    text = nem12({("M", "B1"): b1, ("M", "E1"): e1, ("M", "Q1"): q1, ("M", "E2"): e2}, minutes, unit)
    times = pd.date_range("2024-10-04 14:00", periods=len(e1), freq=f"{minutes}min", tz="UTC")
    for channel, expected in ((None, e1 + e2), ("e2", e2), ("net", e1 + e2 - b1)):
        found = read(text, timezone="Australia/Sydney", where={"channel": channel} if channel else {})
        assert_series(series(found), times, factor * expected)
        assert found.units == {"load": "kWh"}


def test_nem12_null_data_revisions_and_channels_at_two_steps(read):
    text = nem12({("M", "E1"): np.tile([1, 2], 48)}).replace(
        ",A,,,20241010020000,", ",V,,,20241010020000,\n400,3,4,N,,", 1
    )
    older = nem12({("M", "E1"): np.full(48, 9)}).replace("20241010020000", "20241009020000")
    finer = nem12({("M", "E2"): np.full(96, 0.25)}, 15)
    expected = np.tile([1.0, 2], 48) + np.repeat([0.5, 0], 48)
    expected[2:4] = np.nan
    np.testing.assert_allclose(series(read("\n".join([text, older, finer]))), expected)


def test_nem12_saved_again_from_a_spreadsheet(read):
    text = nem12({("M", "E1"): ["N/A", *LOAD[1:] / 8]}).replace(",", "; ").replace(".", ",")
    np.testing.assert_allclose(series(read(f"sep=;\nMy meter\n{text}")), [np.nan, *LOAD[1:] / 8])


def test_nem12_with_several_meters(read, tmp_path):
    text = nem12({("A", "E1"): LOAD, ("B", "E1"): LOAD[::-1], ("C", "E1"): LOAD})
    with pytest.raises(InputError, match="--each NMI, or choose one, as in --where NMI=A"):
        read(text)
    cut = text[: text.rindex(",A,") - 20]
    with pytest.raises(InputError, match="row 7: .* is not a NEM12 record, with 48 numbers"):
        read(cut)
    np.testing.assert_allclose(series(read(cut, where={"nmi": "B"})), LOAD[::-1])
    found = read_portfolio([tmp_path / "data.csv"], ReadOptions(each="nmi"))
    assert (list(found.series), list(found.unreadable)) == (["A", "B"], ["C"])
    np.testing.assert_allclose(series(found.series["B"]), LOAD[::-1])


def green_button(channels, power=0, seed=0):
    """`channels` are (flow, unit, seconds, values). The entries are shuffled, so only links tie them."""
    entries = []

    def entry(name, body, **links):
        tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
        entries.append(f"<entry>{tags}<content><espi:{name}>{body}</espi:{name}></content></entry>")

    def fields(**values):
        return "".join(f"<espi:{name}>{value}</espi:{name}>" for name, value in values.items())

    entry("LocalTimeParameters", fields(dstOffset=3600, tzOffset=-28800))
    for at, (flow, unit, seconds, values) in enumerate(channels):
        own = f"/UsagePoint/7/MeterReading/{at}"
        entry(
            "ReadingType",
            fields(flowDirection=flow, uom=unit, powerOfTenMultiplier=power),
            self=f"/Type/{at}",
        )
        entry("MeterReading", "", self=own, related=f"/Type/{at}")
        periods = [
            fields(duration=seconds, start=int(HOURS[0].timestamp()) + seconds * n)
            for n in range(len(values))
        ]
        rows = [
            fields(IntervalReading=fields(timePeriod=period, value=int(value)))
            for period, value in zip(periods, values, strict=True)
        ]
        entry("IntervalBlock", "".join(rows), self=f"{own}/IntervalBlock/1")
    body = "".join(np.random.default_rng(seed).permutation(entries))
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi">{body}</feed>'


@pytest.mark.parametrize("seed", range(4))
def test_green_button_takes_the_import_of_electricity(read, seed):
    export, gas, daily = (19, 72, 3600, LOAD[::-1]), (1, 169, 3600, LOAD + 1), (1, 72, 86400, [9000, 9000])
    text = green_button([export, gas, daily, (1, 72, 3600, LOAD)], -seed, seed)
    found = read(text)
    assert_series(series(found), HOURS, LOAD / 10**seed)
    assert (found.clock, found.units) == ("America/Los_Angeles", {"load": "Wh"})
    assert_series(series(read(text, where={"channel": "net"})), HOURS, (LOAD - LOAD[::-1]) / 10**seed)


def test_xml_expands_no_entities(read, tmp_path):
    (tmp_path / "own.txt").write_text("12345")
    text = green_button([(1, 72, 3600, LOAD)]).replace(f">{int(LOAD[0])}<", ">&own;<")
    for entity in ('"12345"', f'SYSTEM "{(tmp_path / "own.txt").as_uri()}"'):
        with pytest.raises(InputError, match="entities, which are not expanded"):
            read(f"<!DOCTYPE feed [<!ENTITY own {entity}>]>{text}")


def entsoe(*areas):
    points = "".join(
        f"<Point><position>{n}</position><price.amount>{v}</price.amount></Point>"
        for n, v in enumerate(LOAD, 1)
    )
    interval = "<timeInterval><start>2024-03-04T00:00Z</start><end>2024-03-06T00:00Z</end></timeInterval>"
    period = f"<Period>{interval}<resolution>PT60M</resolution>{points}</Period>"
    body = "".join(
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>{period}</TimeSeries>" for area in areas
    )
    return (
        f'<Publication_MarketDocument xmlns="urn:made-up"><type>A44</type>{body}</Publication_MarketDocument>'
    )


def test_a_document_of_entsoe(read):
    both = entsoe("10YAT-APG------L", "10YBE----------2")
    with pytest.raises(InputError, match="--where area=NAME: at, be"):
        read(both)
    for found in (read(both, where={"area": "AT"}), read(zipped({"a.xml": entsoe("10YAT-APG------L")}))):
        assert_series(series(found, "price"), HOURS, LOAD)
        assert (found.country, found.units) == ("AT", {"price": "EUR/MWh"})


STAMPS = [time.isoformat() for time in HOURS]
RECORDS = [{"time": time, "load": value} for time, value in zip(STAMPS, LOAD, strict=True)]
DOCUMENTS = {
    "records": json.dumps(RECORDS, indent=1),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"links": [{"rel": "self"}], "result": {"count": 48, "rows": RECORDS}}),
    "nested": json.dumps(
        [{"period": {"start": row["time"]}, "usage": {"kWh": row["load"]}} for row in RECORDS]
    ),
    "by day": json.dumps({"days": [{"sum": 1, "hours": RECORDS[at : at + 24]} for at in (0, 24)]}),
    "columns": json.dumps({"hourly": {"time": STAMPS, "load": list(LOAD)}}),
    "pairs": json.dumps(
        {"series": [[1000 * int(t.timestamp()), v] for t, v in zip(HOURS, LOAD, strict=True)]}
    ),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(read, name):
    assert_series(series(read(DOCUMENTS[name])), HOURS, LOAD)


def test_json_with_two_lists_is_a_question(read):
    text = json.dumps({"export": [row | {"load": 1.0} for row in RECORDS], "import": RECORDS})
    with pytest.raises(InputError, match="--where list=import"):
        read(text)
    assert_series(series(read(text, where={"list": "import"})), HOURS, LOAD)


def test_json_states_its_offset_beside_the_lists(read):
    hourly = {"time": list(HOURS.strftime("%Y-%m-%dT%H:%M")), "temperature_2m": list(LOAD)}
    found = read(
        json.dumps({"utc_offset_seconds": 0, "hourly": hourly}), default_zone="Asia/Tokyo", need_target=False
    )
    assert_series(series(found, "temperature_2m"), HOURS, LOAD)


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


HEADER, *LINES = CSV.splitlines(keepends=True)
ARCHIVES = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode(), preset=0),
    "zip": zipped(
        {"a.csv": HEADER + "".join(LINES[:24]), "../b.csv": HEADER + "".join(LINES[24:]), "terms.txt": "None"}
    ),
    "zip in zip": zipped({"inner.zip": zipped({"a.csv": CSV, "__MACOSX/._a.csv": b"\0\5"})}),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_archives_are_read_within_the_limit(read, monkeypatch, name):
    assert_series(series(read(ARCHIVES[name])), HOURS, LOAD)
    monkeypatch.setattr(limits, "MAX_BYTES", 1200)
    assert len(ARCHIVES[name]) < 1200
    with pytest.raises(InputError, match="the limit is"):
        read(ARCHIVES[name])


def sensor_log(seed):
    """Return a day's moments, over the autumn change, and the power from each on."""
    random = np.random.default_rng(seed)
    seconds = np.append(0, np.cumsum(random.integers(5, 500, 330)))
    return pd.Timestamp("2023-10-28 12:00Z") + pd.to_timedelta(seconds, "s"), random.integers(50, 3000, 331)


@pytest.mark.parametrize("seed", range(3))
def test_a_sensor_holds_each_value_until_the_next(read, seed):
    times, watts = sensor_log(seed)
    written = times.tz_convert("Europe/Berlin").tz_localize(None) if seed else times
    table = pd.DataFrame({"last_changed": written, "state": watts.astype(object)})
    table.loc[100:110, "state"] = "unavailable"
    each_second = (
        pd.Series(pd.to_numeric(table["state"], errors="coerce").to_numpy(), times).resample("s").ffill()
    )
    steps = each_second.resample("5min")
    expected = steps.mean().where(steps.count() >= 150).iloc[:-1]
    found = series(read(table.to_csv(index=False), timezone="Europe/Berlin"))
    assert_series(found.iloc[:-1], expected.index, expected)
    with pytest.raises(InputError, match="uneven times, and 'kWh' is energy"):
        read(table.rename(columns={"state": "kWh"}).to_csv(index=False), timezone="Europe/Berlin")


def test_a_register_becomes_its_differences_across_resets_and_gaps(read):
    counts = 50_000 + np.append(0, np.cumsum(LOAD[:-1]))
    text = pd.DataFrame({"time": HOURS, "Reading (Wh)": counts}).to_csv(index=False)
    with pytest.raises(InputError, match="give --cumulative"):
        read(text)
    counts[30:] -= counts[30] - 7  # another meter
    counts[10] = 0  # a false reading
    table = pd.DataFrame({"time": HOURS, "Reading (Wh)": counts}).drop(index=40)
    expected = pd.Series(LOAD[:-1], HOURS[:-1]).drop(HOURS[[9, 10, 29, 39, 40]])
    assert_series(series(read(table.to_csv(index=False), cumulative=True)).dropna(), expected.index, expected)
    with pytest.raises(InputError, match="no cumulative register"):
        read(CSV, cumulative=True)


def test_a_register_with_uneven_times_keeps_its_energy(read):
    times, watts = sensor_log(5)
    counts = np.append(0, np.cumsum(watts[:-1] * np.diff(times.as_unit("s").asi8) / 3600))
    found = series(read(pd.DataFrame({"time": times, "Wh": counts}).to_csv(index=False), cumulative=True))
    expected = pd.Series(watts, times).resample("s").ffill().resample("5min").sum() / 3600
    assert_series(found.iloc[:-1], expected.index[:-1], expected.iloc[:-1])


SAMPLES = {
    "NEM12": nem12({("M", "E1"): LOAD, ("M", "E2"): LOAD, ("M", "B1"): LOAD}).encode(),
    "Green Button": green_button([(1, 72, 3600, LOAD[:8]), (19, 72, 3600, LOAD[:8])]).encode(),
    "ENTSO-E": entsoe("10YAT-APG------L").encode(),
    "JSON": DOCUMENTS["by day"].encode(),
    "zip": ARCHIVES["zip"],
    "gzip": ARCHIVES["gzip"],
}
SPLINTERS = [b"", b"0", b"-", b"9" * 20, b"1e999", b",", b"\n", b'"', b"[", b"null", b"\xff", b"\0", b"nan"]


def damaged(data, random):
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(data) + 1)
        splinter = SPLINTERS[random.integers(len(SPLINTERS))] if random.random() < 0.8 else data[at // 2 : at]
        data = data[:at] + splinter + data[at + random.choice([0, 1, 1, 3, 40]) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_without_a_traceback(read, name):
    random, refused = np.random.default_rng(0), 12
    for _ in range(12):
        with suppress(InputError):
            assert read(damaged(SAMPLES[name], random), timezone="UTC").columns
            refused -= 1
    assert refused
