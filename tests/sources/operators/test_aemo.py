import pandas as pd
import pytest

from dayahead.errors import DownloadError, InputError
from dayahead.sources.operators.aemo import actuals as aemo
from support.helpers import real_data
from support.loopback import Loopback, page
from support.operator_samples import aemo_month, order, run, utc


def read(folder, data, name="DATA201601_NSW1.csv"):
    (folder / name).write_bytes(data)
    asked = order("nsw", "load", "2016-01-01", "2016-01-31", folder, folder)
    return aemo.parse(aemo.download(asked).files, asked).columns["load"]


@pytest.mark.parametrize("minutes", [30, 5])
@pytest.mark.parametrize(
    "stamp",
    [
        '"%Y/%m/%d %H:%M"',
        '"%Y/%m/%d %H:%M:%S"',
        "%Y/%m/%d %H:%M:%S",
        '"%d/%m/%Y %H:%M:%S"',
        "%-d/%m/%Y %-H:%M",
        "%-m/%-d/%Y %-H:%M",
    ],
)
def test_every_stamp_is_the_end_of_an_interval_on_utc_plus_ten(tmp_path, stamp, minutes):
    # In three days, day-first and month-first both parse; and January has daylight saving in Sydney.
    rows = read(tmp_path, b"\xef\xbb\xbf" + aemo_month("2016-01", 3, minutes, stamp))
    expected = pd.date_range("2015-12-31 14:00", periods=3 * 1440 // minutes, freq=f"{minutes}min", tz="UTC")
    assert rows["time"].tolist() == expected.tolist()
    assert set(rows["minutes"]) == {minutes}


def test_shuffled_rows_lost_columns_and_empty_rows(tmp_path):
    rows = read(tmp_path, b"SETTLEMENTDATE,TOTALDEMAND\n2016/01/01 01:00:00,2\n2016/01/01 00:30:00,1\n,\n")
    assert rows.set_index("value")["time"].to_dict() == {
        1: utc("2015-12-31 14:00"),
        2: utc("2015-12-31 14:30"),
    }


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (aemo_month("2016-01", 1, region="QLD1"), "another region"),
        (aemo_month("2016-01", 1) + b"QLD1,2016/01/01 00:30:00,1,1,TRADE\n", "another region"),
        (aemo_month("2016-03", 1, stamp="%d/%m/%Y %H:%M"), "month in its name"),
        (b"<html>403</html>", "lacks the columns"),
    ],
    ids=["region", "mixed", "month", "page"],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, data, message):
    with pytest.raises(InputError, match=f"DATA201601_NSW1.csv .*{message}"):
        read(tmp_path, data)


def test_a_bad_file_in_a_folder_is_named_and_the_rest_read(tmp_path):
    (tmp_path / "DATA201601_NSW1.csv").write_bytes(aemo_month("2016-01")[:-20])
    (tmp_path / "PRICE_AND_DEMAND_201602_NSW1.CSV").write_bytes(aemo_month("2016-02"))
    values, notes = run(aemo, order("nsw", "price", "2016-01-01", "2016-02-29", tmp_path, tmp_path))
    assert len(values) == 29 * 48
    assert "DATA201601_NSW1.csv is damaged or cut short" in notes


def test_a_mirror_is_asked_under_both_names_from_the_regions_first_month(server, tmp_path):
    server.serve("DATA200505_TAS1.csv", aemo_month("2005-05", region="TAS1"))
    values, notes = run(aemo, order("tas", "load", "1998-01-01", "2005-05-31", tmp_path, server.url))
    assert (len(values), notes) == (31 * 48, "")
    assert server.names == ["PRICE_AND_DEMAND_200505_TAS1.csv", "DATA200505_TAS1.csv"]
    assert server.requests[0].headers["user-agent"].startswith("Mozilla/5.0")


def test_the_second_host_serves_when_the_first_fails(server, tmp_path, monkeypatch):
    server.serve("PRICE_AND_DEMAND_201601_NSW1.CSV", aemo_month("2016-01"))
    with Loopback(otherwise=page(503)) as first:
        monkeypatch.setattr(aemo, "ROOT", first.url)
        monkeypatch.setattr(aemo, "SECOND_ROOT", server.url)
        values, notes = run(aemo, order("nsw", "load", "2016-01-01", "2016-01-31", tmp_path))
        assert (len(values), notes) == (31 * 48, "")
        with pytest.raises(DownloadError, match="503"):
            aemo.download(order("nsw", "load", "2016-02-01", "2016-02-02", tmp_path))


def test_real_files(tmp_path):
    folder, clock = real_data("aemo"), "Etc/GMT-10"
    price = run(aemo, order("nsw", "price", "1998-01-01", "2027-01-01", tmp_path, folder, "2026-12-01"))[0]
    price = price.tz_convert(clock)
    assert price.count() == 745_920 and price.index.is_unique
    assert set(price.index.diff()[1:].unique()) == {pd.Timedelta("30min"), pd.Timedelta("5min")}
    assert price.index[-1] == pd.Timestamp("2026-07-19 23:55", tz=clock)
    year = price["2010"]
    assert (len(year), round(year.mean(), 2), year.min(), year.max()) == (17_520, 30.89, -264.31, 8345.79)
    assert [(price[str(year)] < 0).sum() for year in range(2022, 2026)] == [3_114, 6_625, 8_182, 15_076]
    qld = run(aemo, order("qld", "price", "2003-01-01", "2003-10-31", tmp_path, folder))[0]
    assert (len(qld), round(qld.mean(), 2), (qld > 75).sum(), (qld > 100).sum()) == (14_592, 22.68, 104, 75)


def test_a_real_day_first_month_equals_the_usual_file(tmp_path):
    usual, day_first = (
        run(aemo, order("nsw", "load", "2016-09-01", "2016-09-30", tmp_path, real_data(folder)))[0]
        for folder in ("aemo", "user-files")
    )
    assert day_first.equals(usual) and round(usual.mean(), 2) == 7653.44
