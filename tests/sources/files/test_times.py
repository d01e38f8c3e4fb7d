"""Stamps, zones, clock changes and steps."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_frame, zone_name

NEW_YORK, MADRID = "America/New_York", "Europe/Madrid"
CHANGES = [(NEW_YORK, "2024-03-10"), (NEW_YORK, "2024-11-03"), (MADRID, "2024-03-31"), (MADRID, "2024-10-27")]


def table(stamps, header="time"):
    return f"{header};load\n" + "".join(f"{stamp};{100 + i}\n" for i, stamp in enumerate(stamps))


def real_starts(zone, day, minutes=60):
    """From the day before to the day after, by the standard library alone."""
    middle = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    first, end = ((middle + timedelta(days)).astimezone(UTC) for days in (-1, 2))
    step = timedelta(minutes=minutes)
    return [(first + i * step).astimezone(ZoneInfo(zone)) for i in range((end - first) // step)]


def numbered(starts):
    return {f"{start.astimezone(UTC):%Y-%m-%d %H:%M}": 100 + i for i, start in enumerate(starts)}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-01-15T13:00:00", "2024-01-15T14:00:00.000"),
        ("time", "2024/1/15 13:00", "2024/1/15 13:59:59.999"),
        ("time", "15/01/2024 13:00", "15/01/2024 14:00"),
        ("time", "1/15/24 1:00 PM", "1/15/24 2:00 PM"),
        ("time", "15.01.2024 13.00", "15.01.2024 14.00"),
        ("time", "15-Jan-2024 13:00", "Mon, 15 January 2024 14:00"),
        ("time", "Jan 15, 2024 1 pm", "15JAN2024:14:00:00"),
        ("time", "2024-01-15T12:00Z", "2024-01-15 07:00-0600"),
        ("time", "2024-01-15 13:00 CET", "2024-01-15 14:00"),
        ("time", "15.01.2024 13:00 - 15.01.2024 14:00", "15.01.2024 14:00 - 15.01.2024 15:00"),
        ("time", "2024-01-15 13:00-14:00", "2024-01-15 14:00-15:00"),
        ("time", "202401151300", "202401151400"),
        ("time", "45306.541666667", "45306.583333333"),
        ("timestamp", "1705320000", "1705323600"),
        ("timestamp", "1705320000000", "1705323600000"),
        ("Time (UTC)", "2024-01-15 12:00", "2024-01-15 13:00"),
        ("Interval End", "2024-01-15 14:00", "2024-01-15 15:00"),
        ("to;from", "2024-01-15 14:00;2024-01-15 13:00", "2024-01-15 15:00;2024-01-15 14:00"),
        ("date;hour", "2024-01-15;13", ";14"),
        ("date;HE", "20240115;14", "20240115;15"),
        ("Datum;Uhrzeit", "15.01.2024;13:00 - 14:00", "15.01.2024;14:00 - 15:00"),
        ("year;month;day;hour", "2024;1;15;13", "2024;1;15;14"),
    ],
)
def test_spellings_of_two_hours_in_madrid(read, values, header, first, second):
    readings = read(table([first, second], header), timezone=MADRID)
    assert values(readings) == {"2024-01-15 12:00": 100, "2024-01-15 13:00": 101}
    assert list(readings.columns) == ["load"]


def wall(moment):
    return moment.replace(tzinfo=None)


def ending(start, minutes=60):
    return (start.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(start.tzinfo)


def count_in_day(start, minutes=60):
    return int(start.timestamp() - start.replace(hour=0, minute=0, fold=0).timestamp()) // (60 * minutes) + 1


CONVENTIONS = {
    "local starts": ("time", wall, {}),
    "offsets": ("time", datetime.isoformat, {}),
    "starts plus an hour, untold": ("time", lambda t: wall(t) + timedelta(hours=1), {}),
    "the clock at the end": ("time", lambda t: wall(ending(t)), {"stamps": "end"}),
    "hours 0 to 23": ("date;hour", lambda t: f"{t.date()};{t.hour}", {}),
    "hours 1 to 24": ("date;hour", lambda t: f"{t.date()};{t.hour + 1}", {}),
    "hours to 24:00": ("date;time", lambda t: f"{t.date()};{t.hour + 1:02}:00", {}),
    "a star on the repeat": ("date;hour", lambda t: f"{t.date()};{t.hour + 1}{'*' * t.fold}", {}),
    "hour 25 for the repeat": ("date;hour", lambda t: f"{t.date()};{25 if t.fold else t.hour + 1}", {}),
    "counted to 23 or 25": ("date;hour", lambda t: f"{t.date()};{count_in_day(t)}", {}),
    "ranges": ("date;hours", lambda t: f"{t:%d.%m.%Y;%H} - {(t.hour + 1) % 24:02}", {}),
    "a flag on the repeat": (
        "date;HourEnding;DSTFlag",
        lambda t: f"{t.date()};{t.hour + 1};{'NY'[t.fold]}",
        {},
    ),
    "a zone column": ("time;Time Zone", lambda t: f"{wall(t)};{t.tzname()}", {}),
}


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_clock_changes_in_every_convention(read, values, convention):
    header, label, options = CONVENTIONS[convention]
    for zone, day in CHANGES:
        starts = real_starts(zone, day)
        readings = read(table(map(label, starts), header), timezone=zone, **options)
        assert values(readings) == numbered(starts), (zone, day)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from([*CHANGES, ("Australia/Adelaide", "2024-04-07"), ("America/Sao_Paulo", "2017-10-15")]),
    st.sampled_from([5, 15, 30, 60]),
    st.sampled_from(["start", "end", "clock at the end"]),
    st.booleans(),
)
def test_local_times_map_back_to_real_intervals(change, minutes, stamps, newest_first):
    starts = real_starts(*change, minutes)
    labels = {
        "start": [wall(t) for t in starts],
        "end": [wall(t) + timedelta(minutes=minutes) for t in starts],
        "clock at the end": [wall(ending(t, minutes)) for t in starts],
    }[stamps]
    frame = pd.DataFrame({"time": labels, "load": range(1, len(starts) + 1)})[:: -1 if newest_first else 1]
    options = ReadOptions(timezone=change[0], stamps=stamps.split()[-1])
    rows = read_frame(frame, options).columns["load"].sort_values("value")
    assert rows["time"].tolist() == [start.astimezone(UTC) for start in starts]
    assert set(rows["minutes"]) == {minutes}


@pytest.mark.parametrize("minutes", [30, 15])
def test_settlement_periods_count_from_midnight(read, values, minutes):
    for day in ("2024-03-31", "2024-10-27"):
        starts = real_starts("Europe/London", day, minutes)
        text = table((f"{t.date()};{count_in_day(t, minutes)}" for t in starts), "date;Settlement Period")
        assert values(read(text, timezone="Europe/London")) == numbered(starts)


def test_a_row_for_each_day_is_unfolded(read, values):
    header = "date," + ",".join(f"H{hour}" for hour in range(1, 26))
    starts = real_starts(MADRID, "2024-10-27")
    rows = [
        f"{day}," + ",".join(str(100 + i) for i, t in enumerate(starts) if str(t.date()) == day)
        for day in ("2024-10-26", "2024-10-27", "2024-10-28")
    ]
    assert values(read("\n".join([header, *rows]), timezone=MADRID)) == numbered(starts)


def test_a_file_forced_to_24_hours_says_what_was_done(read, values):
    spring = read(table(pd.date_range("2024-03-31", periods=4, freq="h")), timezone=MADRID)
    assert values(spring) == {"2024-03-30 23:00": 100, "2024-03-31 00:00": 101, "2024-03-31 01:00": 103}
    assert "1 row in the skipped spring hour dropped" in spring.notes[0]
    assert "starts (assumed" in spring.notes[0]
    autumn = read(table(pd.date_range("2024-10-27 01:00", periods=3, freq="h")), timezone=MADRID)
    assert values(autumn) == {"2024-10-26 23:00": 100, "2024-10-27 00:00": 101, "2024-10-27 02:00": 102}
    assert "taken as the first" in autumn.notes[0]


def test_a_shuffled_repeated_hour_is_blank_and_not_guessed(read, values):
    starts = real_starts(MADRID, "2024-10-27")
    frame = pd.DataFrame({"time": map(wall, starts), "load": range(100, 173)}).sample(frac=1, random_state=1)
    readings = read(frame.to_csv(index=False), timezone=MADRID)
    expected = {time: value for time, value in numbered(starts).items() if value not in (126, 127)}
    assert values(readings) == expected
    assert "order cannot be told" in readings.notes[0]


def test_day_or_month_first(read, values):
    one_day = table(["03/04/2024 00:00", "03/04/2024 01:00"])
    with pytest.raises(InputError, match="row 2: '03/04/2024'.*--dates day-first"):
        read(one_day, timezone="UTC")
    assert "2024-04-03 00:00" in values(read(one_day, timezone="UTC", dates="day-first"))
    assert "2024-03-04 00:00" in values(read(one_day, timezone="UTC", dates="month-first"))
    assert "2024-03-04 00:00" in values(read({"load_2024-03.csv": one_day}, timezone="UTC"))
    later = table(["03/14/2024 00:00", "03/14/2024 01:00"])
    assert "2024-03-04 00:00" in values(read({"a.csv": one_day, "b.csv": later}, timezone="UTC"))
    hours = pd.date_range("2024-04-03", periods=72, freq="h")
    for pattern in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert max(values(read(table(hours.strftime(pattern)), timezone="UTC"))) == "2024-04-05 23:00"


HOURS = [str(hour) for hour in pd.date_range("2024-01-15", periods=30, freq="h")]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (
            ["13/01/2024 00:00", "14/01/2024 00:00", "01/15/2024 00:00"],
            "row 4: '01/15/2024' is not a day-first",
        ),
        (["2024-01-02 00:00", "2024-02-02 00:00", "13/02/2024 00:00"], "swapped days and months"),
        ([*HOURS, "2024-02-30 00:00"], "row 32: '2024-02-30' is not a date"),
        ([*HOURS, "2024-01-16 27:00"], "row 32: '27:00' is not a time of day"),
        ([*HOURS[:5], "noon", *HOURS[5:]], "row 7: 'noon' is not a time"),
        ([*HOURS[:5], "", *HOURS[5:]], "row 7: the time is missing"),
        ([*HOURS, "2204-01-16 06:00"], "row 32: .* outside the years"),
        ([*HOURS, "2042-01-16 06:00"], "row 32: .* correct its year"),
        ([*HOURS, *(hour.replace("2024", "1954") for hour in HOURS)], "limit is 60 years"),
        ([*HOURS, "2024-01-16 06:07"], "row 32: .* not on the 60-minute steps"),
        (["2024-01-15", "2024-01-16", "2024-01-17"], "daily or coarser"),
        (HOURS[::3], "180 minutes apart"),
        (HOURS[:1], "only one time"),
        (HOURS * 2, "several different values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_times_are_refused(read, stamps, message):
    with pytest.raises(InputError, match=message):
        read(table(stamps), timezone="UTC")


def test_times_without_a_zone_need_one(read, values):
    with pytest.raises(InputError, match="data.csv: .*--timezone"):
        read(table(HOURS))
    readings = read(table(HOURS), default_zone=MADRID)
    assert min(values(readings)) == "2024-01-14 23:00"
    assert "assumed from the main source" in readings.notes[0]
    assert min(values(read(table(f"{hour}Z" for hour in HOURS), default_zone=MADRID))) == "2024-01-15 00:00"


@pytest.mark.parametrize(
    ("given_as", "name"),
    [("+10:00", "Etc/GMT-10"), ("UTC+10", "Etc/GMT-10"), ("utc-5", "Etc/GMT+5"), ("+00:00", "UTC")]
    + [("+05:30", "Asia/Kolkata"), ("europe/madrid", MADRID), ("Etc/GMT+5", "Etc/GMT+5")],
)
def test_zone_names(given_as, name):
    assert zone_name(given_as) == name


@pytest.mark.parametrize("given_as", ["Mars/Olympus", "UTC+25", "", "../UTC", "+01:17"])
def test_unknown_zones(given_as):
    with pytest.raises(InputError, match="--timezone"):
        zone_name(given_as)


def test_the_clock_follows_the_offsets(read):
    assert read(table(f"{hour}+10:00" for hour in HOURS)).clock == "Etc/GMT-10"
    for zone, day in [*CHANGES, ("Asia/Jerusalem", "2024-03-29")]:
        starts = real_starts(zone, day)
        readings = read(table(start.isoformat() for start in starts))
        assert [wall(start.astimezone(ZoneInfo(readings.clock))) for start in starts] == list(
            map(wall, starts)
        )
        assert readings.country is None
    winter, summer = (
        table(t.isoformat() for t in real_starts(NEW_YORK, day)) for day in ("2024-01-15", "2024-07-15")
    )
    assert read({"a.csv": winter, "b.csv": summer}).clock == NEW_YORK
    with pytest.raises(InputError, match="no time zone has all.*--timezone"):
        read(table(["2024-01-15 00:00+01:00", "2024-01-15 06:00+06:00"]))


def test_local_time_beside_utc_tells_the_clock(read, values):
    starts = real_starts(NEW_YORK, "2024-11-03")
    readings = read(table((f"{wall(t)};{wall(t.astimezone(UTC))}" for t in starts), "local;time_utc"))
    assert (readings.clock, values(readings)) == (NEW_YORK, numbered(starts))


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("steps", [(60, 15), (30, 5), (10, 60), (1, 30)])
def test_the_step_may_change_and_a_gap_is_not_a_step(stamps, steps):
    lengths = pd.Series([step for step in steps for _ in range(1440 // step)])
    ends = pd.Timestamp("2024-01-15", tz="UTC") + pd.to_timedelta(lengths.cumsum(), unit="min")
    starts = ends - pd.to_timedelta(lengths, unit="min")
    frame = pd.DataFrame({"time": ends if stamps == "end" else starts, "load": 1.0}).drop([5, len(ends) - 5])
    rows = read_frame(frame, ReadOptions(stamps=stamps)).columns["load"]
    assert rows["time"].tolist() == starts[frame.index].tolist()
    assert rows["minutes"].tolist() == lengths[frame.index].tolist()


def test_an_hourly_column_among_quarter_hours_has_its_own_step():
    times = pd.date_range("2024-01-15", periods=192, freq="15min", tz="UTC")
    frame = pd.DataFrame({"load": 1.0, "price": pd.Series(2.0, times[::4])}, times)
    columns = read_frame(frame, ReadOptions()).columns
    assert (set(columns["load"]["minutes"]), set(columns["price"]["minutes"])) == ({15}, {60})


def test_a_25th_hour_needs_a_zone_that_has_one(read):
    with pytest.raises(InputError, match="2024-10-27 has periods past its 24th hour.*--timezone"):
        read(table((f"2024-10-27;{hour}" for hour in range(1, 26)), "date;hour"), timezone="UTC")
