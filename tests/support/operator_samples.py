"""The operators' file layouts with made-up values, and orders for them."""

import io
import json
import re
import zipfile
from datetime import date

import pandas as pd

from dayahead.core.clock import intervals
from dayahead.settings import load_settings
from dayahead.sources.base import Order
from support.loopback import Reply, page

MARKETS = load_settings().markets


def order(market, target, first, last, raw, mirror=None, now="2026-06-15 12:00", key=None):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    moment = pd.Timestamp(now, tz="UTC").to_pydatetime()
    return Order(MARKETS[market].on(last), target, first, last, raw, moment, mirror and str(mirror), key)


def run(connector, asked):
    """The values by UTC start, and every note."""
    found = connector.download(asked)
    readings = connector.parse(found.files, asked)
    return by_time(readings, asked.target), " ".join(found.notes + readings.notes)


def by_time(readings, name):
    return readings.columns[name].set_index("time")["value"].sort_index(kind="stable")


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def ieso_demand(first, last, base=15000, created="2026-01-01"):
    lines = [
        "\\\\Hourly Demand Report,,,",
        f"\\\\Created at {created} 07:30:00,,,",
        f"\\\\For {first[:4]},,,",
    ]
    lines.append("Date,Hour,Market Demand,Ontario Demand")
    days = pd.date_range(first, last).strftime("%Y-%m-%d")
    lines += [f"{day},{hour},{base + 2000},{base + hour}" for day in days for hour in range(1, 25)]
    return "\r\n".join(lines).encode()


def ieso_hoep(day, prices):
    head = (
        "\\\\Yearly HOEP OR Predispatch Report,,,\n\\\\Created at 2020-01-31 08:00:00,,,\n\\\\For 2019,,,\n"
    )
    rows = "".join(f"{day},{hour},{price},1.5,\n" for hour, price in enumerate(prices, 1))
    return f"{head}Date,Hour,HOEP,Hour 1 Predispatch,OR 30 Min\n{rows}".encode()


def ieso_xml(report, body):
    return (
        f'<?xml version="1.0"?>\n<Document docID="{report}" xmlns="http://www.ieso.ca/schema">\n'
        f"<DocBody>\n{body}</DocBody>\n</Document>"
    ).encode()


def ieso_day_ahead(day, prices=range(24)):
    hours = "".join(
        f"<HourlyPriceComponents><PricingHour>{hour}</PricingHour><ZonalPrice>{price}</ZonalPrice>"
        "<LossPriceCapped>9</LossPriceCapped></HourlyPriceComponents>\n"
        for hour, price in enumerate(prices, 1)
    )
    return ieso_xml("DAHourlyOntarioZonalPrice", f"<DeliveryDate>{day}</DeliveryDate>\n{hours}")


def aemo_month(month, days=None, minutes=30, stamp="%Y/%m/%d %H:%M:%S", region="NSW1", price=50):
    """Demand counts the rows from 7000."""
    start = pd.Timestamp(month)
    end = start + pd.Timedelta(days=days or start.days_in_month)
    ends = pd.date_range(start, end, freq=f"{minutes}min")[1:].strftime(stamp)
    rows = "".join(f"{region},{end},{7000 + row},{price},TRADE\r\n" for row, end in enumerate(ends))
    return f"REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\r\n{rows}".encode()


def omie_day(day, periods=24, base=0):
    """Spain's price is the period's number, and Portugal's a half more."""
    rows = [f"{day.replace('-', ';')};{n};{base + n + 0.5};{base + n};" for n in range(1, periods + 1)]
    return "\r\n".join(["MARGINALPDBC;", *rows, "*", ""]).encode()


def omie_price_and_energy(day, rows, periods=24, encoding="latin-1"):
    title = (
        f"OMEL - Mercado de electricidad;Fecha Emisión :01/05/2006 - 10:00;;{day};Precio del mercado diario"
    )
    lines = [f"{title} (EUR/MWh);;;;", "", ";" + "".join(f"{n};" for n in range(1, periods + 1))]
    lines += [f"{label};" + f"  {cell};" * periods for label, cell in rows.items()]
    return "\n".join([*lines, ";" * (periods + 1), ""]).encode(encoding)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


REE_NO_DATA = Reply(json.dumps({"errors": [{"status": "502", "detail": "Nothing for those."}]}).encode(), 502)


def ree_service(request, updated=None):
    start, end = (
        pd.Timestamp(request.query[name], tz="Europe/Madrid") for name in ("start_date", "end_date")
    )
    values = [
        {"value": 25000.5 + hour.hour, "percentage": 1, "datetime": hour.isoformat(timespec="milliseconds")}
        for hour in pd.date_range(start, end, freq="h")
    ]
    return json.dumps(
        {"data": {}, "included": [{"attributes": {"last-update": updated, "values": values}}]}
    ).encode()


def file_service(request):
    """Any daily or monthly file of IESO, OMIE or AEMO under its usual name."""
    if found := re.fullmatch(r"PUB_DAHourlyOntarioZonalPrice_(\d{8}).xml", request.name):
        return ieso_day_ahead(date.fromisoformat(found[1]))
    if found := re.fullmatch(r"marginalpdbc_(\d{8}).1", request.name):
        day = date.fromisoformat(found[1])
        return omie_day(str(day), len(intervals(day, 1, "Europe/Madrid", 60)))
    if found := re.fullmatch(r"PRICE_AND_DEMAND_(\d{4})(\d\d)_(\w+).csv", request.name):
        return aemo_month(f"{found[1]}-{found[2]}", region=found[3])
    return page(404)


def pjm_export(first, hours, columns, rows):
    """Each of `rows` at every hour from a UTC time."""
    layout = "%-m/%-d/%Y %-I:%M:%S %p"
    lines = [
        f"{time:{layout}},{time.tz_convert('America/New_York'):{layout}},{row}"
        for time in pd.date_range(first, periods=hours, freq="h", tz="UTC")
        for row in rows
    ]
    return "\r\n".join([f"datetime_beginning_utc,datetime_beginning_ept,{columns}", *lines, ""]).encode()


class DataMiner:
    """PJM's API, with the rules that its guides state. It holds the hours from `since` on."""

    def __init__(self, now, since, metered_until=None, key="secret-key", page_rows=50_000):
        self.now, self.since, self.key, self.page_rows = utc(now), utc(since), key, page_rows
        self.metered_until = utc(metered_until or now)

    def __call__(self, request):
        if request.headers.get("ocp-apim-subscription-key") != self.key:
            return Reply(b'{"statusCode": 401}', 401)
        query = request.query
        start, end = map(utc, query["datetime_beginning_utc"].split(" to "))
        if fault := self._fault(request.name, query, start, end):
            return Reply(json.dumps({"errors": [{"field": "Filters", "message": fault}]}).encode(), 400)
        newest = {"hrl_load_metered": self.metered_until}.get(request.name, self.now) - pd.Timedelta("1h")
        hours = pd.date_range(max(start, self.since), min(end, newest), freq="h").strftime(
            "%Y-%m-%dT%H:%M:%S"
        )
        rows = self._rows(request.name, query)
        items = [{"datetime_beginning_utc": hour, **row} for hour in hours for row in rows]
        page = items[int(query["startRow"]) - 1 :][: min(self.page_rows, int(query["rowCount"]))]
        return json.dumps({"links": [], "items": page, "totalRows": len(items)}).encode()

    def _fault(self, feed, query, start, end):
        cut_off = self.now - pd.Timedelta(days=731)
        if end - start > pd.Timedelta(days=365) or int(query["rowCount"]) > 50_000:
            return "too much"
        if feed == "da_hrl_lmps" and start < cut_off:
            if end > cut_off or start.year != end.year:
                return "straddles the archive or a new year"
            if set(query) & {"pnode_id", "sort", "order", "zone"}:
                return "not a filter of archived data"
        return None

    def _rows(self, feed, query):
        if feed == "hrl_load_metered":
            return [{"load_area": query["load_area"], "mw": 90000.0, "is_verified": False}]
        if feed == "hrl_load_prelim":
            return [{"load_area": f"AREA{n}", "prelim_load_avg_hourly": 8000.0} for n in range(10)]
        nodes = [(1, "PJM-RTO", 40.0)] + [(51291, "AECO", 77.0)] * ("pnode_id" not in query)
        names = ("pnode_id", "pnode_name", "total_lmp_da", "row_is_current")
        return [dict(zip(names, (*node, True), strict=True)) for node in nodes]
