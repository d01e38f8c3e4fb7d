import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.operators import read_operator_file
from support import operator_samples as samples
from support.helpers import real_data
from support.operator_samples import by_time, pjm_export, utc

AREAS = pjm_export("2025-01-01 05:00", 2, "zone,load_area,mw", ["AE,AECO,10", "BC,BC,20"])
REAL_TIME = "RealtimeOntarioZonalPrice"
R2 = samples.ieso_xml(
    REAL_TIME,
    "<DeliveryDate>2026-07-01</DeliveryDate><DeliveryHour>2</DeliveryHour>"
    "<ZonalPrice><Interval>1</Interval><LmpCap>5</LmpCap></ZonalPrice>"
    "<ZonalPrice><Interval>2</Interval><LmpCap/></ZonalPrice><AveragePrice><LmpCap>9</LmpCap></AveragePrice>",
)
R1 = samples.ieso_xml(
    REAL_TIME,
    "<DeliveryDate>For 2026-07-01 - Hour 2</DeliveryDate>"
    + "".join(
        f"<RealTimePriceComponents><OntarioZonalPrice>{label}</OntarioZonalPrice>"
        f"<OntarioZonalPriceInterval1><Interval1>{price}</Interval1></OntarioZonalPriceInterval1>"
        "<OntarioZonalPriceInterval2><Interval2/></OntarioZonalPriceInterval2></RealTimePriceComponents>"
        for label, price in (("Zonal Price", 5), ("Energy Loss Price", 9))
    ),
)
API_ROWS = [
    {"datetime_beginning_utc": "2025-01-01T05:00:00", "load_area": "RTO", "mw": mw} for mw in (None, 7)
]
SOUND = {
    "demand": (samples.ieso_demand("2020-01-01", "2020-01-01"), "load", "2020-01-01 05:00", 15001, "CA-ON"),
    "hoep": (samples.ieso_hoep("2019-07-01", [3]), "price", "2019-07-01 05:00", 3, "CA-ON"),
    "zonal": (samples.ieso_day_ahead("2026-07-01"), "price", "2026-07-01 05:00", 0, "CA-ON"),
    "r1": (R1, "price", "2026-07-01 06:00", 5, "CA-ON"),
    "r2": (R2, "price", "2026-07-01 06:00", 5, "CA-ON"),
    "omie": (samples.omie_day("2024-07-01"), "price", "2024-06-30 22:00", 1, "ES"),
    "zip": (
        samples.zipped({"marginalpdbc_20240701.1": samples.omie_day("2024-07-01")}),
        "price",
        "2024-06-30 22:00",
        1,
        "ES",
    ),
    "json": (gzip.compress(json.dumps(API_ROWS).encode()), "load", "2025-01-01 05:00", 7, "US"),
    "instant": (
        pjm_export("2025-01-01 05:00:02", 1, "area,instantaneous_load", ["AEP,4"]),
        "load",
        "2025-01-01 05:00",
        4,
        "US",
    ),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("operator") / "upload.dat"

    def read(data, **options):
        path.write_bytes(data)
        return read_operator_file(path, ReadOptions(**options))

    return read


@pytest.mark.parametrize("kind", SOUND)
def test_each_kind_is_known_under_any_name(read, kind):
    data, target, start, value, country = SOUND[kind]
    readings = read(data)
    values = by_time(readings, target).dropna()
    assert (values.index[0], values.iloc[0], readings.country) == (utc(start), value, country)
    assert readings.clock and readings.civil_clock and readings.units[target]
    assert readings.notes[0].startswith("Read as ")


@pytest.mark.parametrize("data", [R1, R2], ids=["r1", "r2"])
def test_real_time_prices_exclude_their_average_and_components(read, data):
    rows = read(data).columns["price"]
    assert (rows["value"].fillna(-1).tolist(), set(rows["minutes"])) == ([5, -1], {5})


def test_options_choose_the_area_and_the_column(read):
    portugal = read(SOUND["omie"][0], where={"area": "pt"})
    assert (by_time(portugal, "price").iloc[0], portugal.civil_clock) == (1.5, "Europe/Lisbon")
    assert set(by_time(read(SOUND["demand"][0], columns={"load": "market demand"}), "load")) == {17000}
    assert set(read(SOUND["demand"][0], keep=("Market Demand",)).columns) == {"load", "Market Demand"}
    for where in ({"load_area": "aeco"}, {"Zone": "AE"}, {"area": "AECO"}):
        assert by_time(read(AREAS, where=where), "load").tolist() == [10, 10]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (AREAS, {}, "several areas.*--where load_area=NAME: AECO, BC"),
        (AREAS, {"where": {"load_area": "X"}}, "AECO, BC"),
        (AREAS, {"where": {"colour": "X"}}, "no column 'colour'"),
        (SOUND["omie"][0], {"where": {"area": "FR"}}, "area=ES or area=PT"),
        (SOUND["demand"][0], {"columns": {"load": "X"}}, "Market Demand"),
        (SOUND["demand"][0].replace(b"Ontario Demand", b"Toronto"), {}, "neither Ontario Demand nor HOEP"),
        (samples.ieso_xml("Adequacy", ""), {}, "IESO's report Adequacy"),
        (b"MARGINALPIBC;\n*\n", {}, "MARGINALPIBC"),
        (b"OMIE - Mercado de electricidad;;;;Precio del mercado intradiario;;\n", {}, "intradiario"),
        (pjm_export("2025-01-01", 1, "fuel_type,mw", ["Coal,1"]), {}, "another kind.*fuel_type"),
        (SOUND["zonal"][0][:-30], {}, "cut short"),
    ],
    ids=range(11),
)
def test_refusals_name_the_file_and_the_cause(read, data, options, message):
    with pytest.raises(InputError, match=f"upload.dat.*{message}"):
        read(data, **options)


def test_other_files_are_left_to_the_general_reader(read):
    own_table = pjm_export("2025-01-01", 1, "load,price", ["1,2"])
    workbook = samples.zipped({"xl/workbook.xml": "<x/>"})
    for data in (b"", b"time,load\n", samples.aemo_month("2020-01", 1), own_table, workbook, b"\x1f\x8bxx"):
        assert read(data) is None


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from([AREAS, *(kind[0] for kind in SOUND.values())]), st.data())
def test_damage_never_gives_a_traceback(read, data, draw):
    place = draw.draw(st.integers(0, len(data)))
    damaged = data[:place] + draw.draw(st.binary(max_size=3)) + data[place + draw.draw(st.integers(0, 40)) :]
    try:
        readings = read(damaged)
    except InputError as error:
        assert "upload.dat" in str(error)
    else:
        assert readings is None or all(rows["time"].notna().all() for rows in readings.columns.values())


def test_real_files():
    def read(name, target, **options):
        return by_time(read_operator_file(real_data(name), ReadOptions(**options)), target)

    real_time = read("pjm/rt_hrl_lmps_RTO_2024.csv", "price")
    assert len(real_time) == 8_784 and real_time.index.is_unique
    areas = "pjm/hrl_load_metered_all_areas_2019-11.csv"
    assert len(read(areas, "load")) == len(read(areas, "load", where={"load_area": "AECO"})) == 697
    instant = read("pjm/inst_load_AEP_2026-07-07.csv", "load")
    assert len(instant) == 288 and (instant.index == instant.index.floor("5min")).all()
    assert round(read("ieso/PUB_RealtimeOntarioZonalPrice_2026100101_v12.xml", "price").mean(), 2) == 30.39
    # The mean of ENTSO-E's export of the same year.
    assert round(read("omie/marginalpdbc_2020.zip", "price").mean(), 2) == 33.96
    for path in real_data("omie").glob("INT_PBC_EV_H*"):
        assert read(path, "price").count() in (23, 24, 25, 96)
    for path in (*real_data("pjm").glob("*.json*"), *real_data("omie").glob("INT_PBC_TEC*")):
        with pytest.raises(InputError, match=f"{path.name}.*Give a file of actual load"):
            read(path, "load")
