"""Publishers' layouts, with made-up values."""

import pytest

from dayahead.errors import InputError


def test_new_england_drops_the_filler_and_blanks_the_summed_hour(read, values):
    header = "Date,Hour,DA_DEMD,DEMAND,DA_LMP,DA_EC,RT_LMP,DryBulb,SYSLoad\n"
    rows = [("03-10", 1, 11), ("03-10", 2, 0), ("03-10", 3, 13), ("03-10", 4, 14)]
    rows += [("11-03", 1, 21), ("11-03", 2, 44), ("11-03", 3, 23)]
    readings = read(header + "".join(f"2024-{day},{hour},1,{v},{v},2,3,40,4\n" for day, hour, v in rows))
    expected = {"2024-03-10 05:00": 11, "2024-03-10 06:00": 13, "2024-03-10 07:00": 14}
    expected |= {"2024-11-03 04:00": 21, "2024-11-03 07:00": 23}
    assert values(readings) == values(readings, "price") == expected
    assert list(readings.columns) == ["load", "price", "drybulb"]


def test_new_york_tells_the_repeated_hour_by_row_order(read, values):
    header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
    zones = [("WEST", 1, 50), ("N.Y.C.", 2, 10)]
    rows = [
        f"11/03/2024 0{h}:00,{z},{n},{p + i},0.1\n" for i, h in enumerate([0, 1, 1, 2]) for z, n, p in zones
    ]
    with pytest.raises(InputError, match="--where Name=WEST"):
        read(header + "".join(rows))
    readings = read(header + "".join(rows), where={"name": "n.y.c."})
    assert values(readings, "price") == {f"2024-11-03 0{4 + i}:00": 10 + i for i in range(4)}
    assert (list(readings.columns), readings.country, readings.units) == (
        ["price"],
        "US-NY",
        {"price": "USD/MWh"},
    )


def test_alberta_omits_hour_2_and_stars_the_repeat(read, values):
    stamps = ["03/10/2024 01", "03/10/2024 03", "03/10/2024 04"]
    stamps += ["11/03/2024 01", "11/03/2024 02", "11/03/2024 02*", "11/03/2024 03"]
    rows = "".join(f'"{stamp}","9.5","8.5","{1 + i}"\r\n' for i, stamp in enumerate(stamps))
    readings = read(f'Pool Price\r\n\r\n""\r\n\r\nDate (HE),Price ($),30Ravg ($),AIL Demand (MW)\n{rows}\n')
    starts = [f"2024-03-10 0{hour}:00" for hour in (7, 8, 9)] + [
        f"2024-11-03 0{hour}:00" for hour in (6, 7, 8, 9)
    ]
    assert values(readings) == dict(zip(starts, range(1, 8), strict=True))
    assert readings.units == {"load": "MW", "price": "CAD/MWh"}


def test_entsoe_has_an_empty_spring_row_and_two_equal_autumn_rows(read, values):
    rows = [
        ("31.03", 1, 5),
        ("31.03", 2, ""),
        ("31.03", 3, 6),
        ("27.10", 1, "N/A"),
        ("27.10", 2, 7),
        ("27.10", 2, 7),
    ]
    lines = [f'"{d}.2024 0{h}:00 - {d}.2024 0{h + 1}:00","{price}","EUR"\n' for d, h, price in rows]
    readings = read('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n' + "".join(lines))
    expected = {"2024-03-31 00:00": 5, "2024-03-31 01:00": 6, "2024-10-27 00:00": 7, "2024-10-27 01:00": 7}
    assert values(readings, "price") == expected
    assert (readings.clock, readings.country) == ("Europe/Paris", "FR")


def test_entsoe_load_is_the_actual_one(read, values):
    header = "Time (CET),Day-ahead Total Load Forecast [MW] - BZN|PT,Actual Total Load [MW] - BZN|PT\n"
    readings = read(header + "".join(f"02.01.2024 0{h}:00 - 02.01.2024 0{h + 1}:00,1,2\n" for h in (1, 2)))
    assert values(readings) == {"2024-01-02 00:00": 2, "2024-01-02 01:00": 2}
    assert (len(readings.columns), readings.civil_clock) == (2, "Europe/Lisbon")


def test_nord_pool_files_each_give_their_own_target(read, values):
    rows = "02-01-2024;01\xa0-\xa002;1,5;{0}\n02-01-2024;02\xa0-\xa003;1,5;{0}\n"
    files = {
        "a.xls": ("Consumption DK areas in MWh\n;Hours;DK1;DK2\n" + rows.format(900)).encode("latin-1"),
        "elspot-prices_eur.csv": ("datetime;Hours;SYS;DK2\n" + rows.format("30,5")).encode("latin-1"),
    }
    with pytest.raises(InputError, match="'DK1', 'DK2'.*--column load=NAME"):
        read(files)
    readings = read(files, columns={"load": "DK2", "price": "DK2"})
    assert values(readings) == {"2024-01-02 00:00": 900, "2024-01-02 01:00": 900}
    assert values(readings, "price") == {"2024-01-02 00:00": 30.5, "2024-01-02 01:00": 30.5}
    assert (readings.clock, readings.country, len(readings.columns)) == ("Europe/Copenhagen", "DK", 2)


def test_energinet_is_read_by_utc_and_in_euros(read, values):
    rows = [f"2024-10-27 0{hour}:00;2024-10-27 02:00;DK2;75,000000;1{hour},500000\n" for hour in (1, 0)]
    readings = read("HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n" + "".join(rows))
    assert values(readings, "price") == {"2024-10-27 00:00": 10.5, "2024-10-27 01:00": 11.5}
    assert (readings.clock, list(readings.columns)) == ("Europe/Copenhagen", ["price"])


def aemo(region):
    rows = [f"{region},13/01/2024 {time},700{i},-5,TRADE\n" for i, time in enumerate(["0:05", "0:10"])]
    return "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n" + "".join(rows)


def test_aemo_stamps_are_ends_on_a_fixed_clock_unless_told_otherwise(read, values):
    readings = read(aemo("NSW1"))
    assert values(readings) == {"2024-01-12 14:00": 7000, "2024-01-12 14:05": 7001}
    assert (readings.clock, readings.civil_clock, readings.country) == (
        "Etc/GMT-10",
        "Australia/Sydney",
        "AU-NSW",
    )
    assert min(values(read(aemo("NSW1"), timezone="UTC", stamps="start"))) == "2024-01-13 00:05"


def test_files_of_two_regions_are_not_spliced(read):
    files = {"a.csv": aemo("NSW1"), "b.csv": aemo("QLD1")}
    with pytest.raises(InputError, match="'NSW1', 'QLD1'.*--where REGION=NSW1"):
        read(files)
    readings = read(files, where={"region": "QLD1"})
    assert (readings.country, len(readings.columns["load"])) == ("AU-QLD", 2)
    assert readings.notes[-1].startswith("passed over a.csv")


def test_open_meteo_states_its_offset_above_the_table(read, values):
    text = "latitude,longitude,utc_offset_seconds,timezone\n40.4,-3.7,0,GMT\n\ntime,temperature_2m (°C)\n"
    readings = read(
        text + "2024-01-15T00:00,3.5\n2024-01-15T01:00,3\n", default_zone="Europe/Madrid", need_target=False
    )
    assert min(values(readings, "temperature_2m (°c)")) == "2024-01-15 00:00"


def test_entsoe_with_zone_names_on_the_repeated_hour_and_no_quotes(read, values):
    edges = ["01:00:00", "02:00:00 (CEST)", "02:00:00 (CET)", "03:00:00"]
    rows = [f"27/10/2024 {edges[i]} - 27/10/2024 {edges[i + 1]},BZN|ES,{i + 1}\n" for i in range(3)]
    readings = read("MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)\n" + "".join(rows))
    assert values(readings, "price") == {"2024-10-26 23:00": 1, "2024-10-27 00:00": 2, "2024-10-27 01:00": 3}
