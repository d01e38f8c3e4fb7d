"""The real files, against answers worked out without this reader."""

import numpy as np
import pandas as pd
import pytest

from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_files
from support.helpers import real_data

NYC = {"where": {"Name": "N.Y.C."}}
ISONE, SMD = "2009_smd_hourly_ISONE_CA.csv", "smd_hourly_2016Q1.xls"
AESO = "HistoricalPoolPriceReportServlet_2004.csv"
ENTSOE_LOAD = "Total Load - Day Ahead _ Actual_2018.csv"
ENTSOE_PRICE = "Day-ahead Prices_202001010000-202101010000.csv"
DK_LOAD, DK_PRICE = "consumption-dk-areas_2018_hourly.xls", "elspot-prices_2018_hourly_eur.csv"
YEAR_2018 = ("2017-12-31 23:00", "2018-12-31 22:00")

# Options, the first and last start, each target's count and mean, and values around the clock changes.
# fmt: off
ANSWERS = {
    ISONE: ({}, ("2009-01-01 05:00", "2010-01-01 04:00"), {"load": (8758, 14261.86), "price": (8758, 41.55)},
            {"2009-03-08 05:00": [10595, 10136, 9883], "2009-11-01 04:00": [10260, None, None, 9140]}),
    SMD: ({}, ("2016-01-01 05:00", "2016-04-01 03:00"), {"load": (2183, 13946.89), "price": (2183, 29.71)},
          {"2016-03-13 05:00": [9971, 9582, 9376]}),
    "20171105palIntegrated.csv": (NYC, ("2017-11-05 04:00", "2017-11-06 04:00"), {"load": (25, 4843.23)},
                                  {"2017-11-05 04:00": [4488.7, 4262.4, 4106.5, 4002.6]}),
    "20171105damlbmp_zone.csv": (NYC, ("2017-11-05 04:00", "2017-11-06 04:00"), {"price": (25, 22.04)},
                                 {"2017-11-05 04:00": [22.02, 19.38, 20.87, 20.43]}),
    "PJME_hourly.csv": ({"timezone": "America/New_York"}, ("2002-01-01 05:00", "2018-08-03 03:00"),
                        {"load": (145366, 32080.22)},
                        {"2017-03-12 05:00": [30935, 30384, 29985],
                         "2017-11-05 04:00": [22166, 21236, 20666, 20409]}),
    AESO: ({}, ("2004-01-01 07:00", "2005-01-01 06:00"), {"load": (8784, 7429.44), "price": (8784, 54.59)},
           {"2004-04-04 07:00": [6689, 6517, 6461], "2004-10-31 06:00": [6979, 6860, 6774, 6716]}),
    ENTSOE_LOAD: ({}, YEAR_2018, {"load": (8758, 29063.61)},
                  {"2018-03-25 00:00": [24663, 23335], "2018-10-27 23:00": [21573, 20546, 19965, 19691]}),
    ENTSOE_PRICE: ({}, ("2019-12-31 23:00", "2020-12-31 22:00"), {"price": (8784, 33.96)},
                   {"2020-03-29 00:00": [23.77, 18.84], "2020-10-24 23:00": [5.51, 1.95, 1.95, 1.95]}),
    DK_LOAD: ({"columns": {"load": "DK2"}}, YEAR_2018, {"load": (8760, 1516.75)},
              {"2018-03-25 00:00": [1260, 1206], "2018-10-27 23:00": [1184, 1156, 1155, 1157]}),
    DK_PRICE: ({"columns": {"price": "DK2"}}, YEAR_2018, {"price": (8760, 46.20)},
               {"2018-10-27 23:00": [43.58, 41.62, 41.59, 40.12]}),
    "Elspotprices.csv": ({}, ("2016-12-31 23:00", "2022-10-19 21:00"), {"price": (50831, 70.24)},
                         {"2018-10-27 23:00": [43.58, 41.62, 41.59, 40.12]}),
    "DATA201609_NSW1.csv": ({}, ("2016-08-31 14:00", "2016-09-30 13:30"),
                            {"load": (1440, 7653.44), "price": (1440, 44.88)}, {}),
    "price_JAN25.csv": ({}, ("2024-12-31 14:00", "2025-01-31 13:55"),
                        {"load": (8928, 7230.11), "price": (8928, 83.34)}, {}),
}
# fmt: on


@pytest.mark.parametrize("name", ANSWERS)
def test_users_files_give_the_known_answers(name):
    options, span, targets, spots = ANSWERS[name]
    readings = read_files([real_data(f"user-files/{name}")], ReadOptions(**options))
    assert {"load", "price"} & set(readings.columns) == set(targets)
    series = {t: readings.columns[t].set_index("time")["value"].dropna().sort_index() for t in targets}
    for target, (count, mean) in targets.items():
        assert series[target].index.is_unique
        assert (len(series[target]), round(series[target].mean(), 2)) == (count, mean)
        assert list(series[target].index[[0, -1]]) == [pd.Timestamp(end, tz="UTC") for end in span]
    for first, values in spots.items():
        hours = pd.date_range(first, periods=len(values), freq="h", tz="UTC")
        found = next(iter(series.values())).reindex(hours)
        np.testing.assert_allclose(found, np.array(values, dtype=float), atol=1e-4)


def test_every_study_reads_as_pandas_reads_it():
    paths = sorted(real_data("studies").glob("*.csv"))
    assert paths
    for path in paths:
        expected = pd.read_csv(path)
        readings = read_files([path], ReadOptions(), need_target=False)
        assert list(readings.columns) == list(expected.columns[1:])
        for name, rows in readings.columns.items():
            np.testing.assert_allclose(rows["value"], expected[name])
        shown = rows["time"].iloc[::97].dt.tz_convert(readings.clock)
        assert [time.isoformat() for time in shown] == expected["time"].iloc[::97].tolist()


@pytest.mark.parametrize("market", ["PJM", "NP", "DE"])
def test_the_price_benchmark_is_a_price_and_two_further_columns(market):
    readings = read_files([real_data(f"epf/{market}.csv")], ReadOptions(timezone="UTC"))
    assert list(readings.columns)[0] == "price"
    assert "load" not in readings.columns
    assert [rows["value"].count() for rows in readings.columns.values()] == [52416] * 3
