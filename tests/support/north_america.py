"""Imitations of NYISO's, ISO-NE's and AESO's services, in their real layouts.

Each is filled with hourly series on a UTC index, and shows only what would be published at its `now`.
Give one to a `Loopback` as `otherwise`.
"""

import io
import json
import re
import zipfile
from base64 import b64encode
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from dayahead.core.clock import intervals
from support.loopback import Reply, page
from support.operator_samples import order, utc

EASTERN, ALBERTA = "America/New_York", "America/Edmonton"
ZONES = (
    "CAPITL",
    "CENTRL",
    "DUNWOD",
    "GENESE",
    "HUD VL",
    "LONGIL",
    "MHK VL",
    "MILLWD",
    "N.Y.C.",
    "NORTH",
    "WEST",
)
HOUR = pd.Timedelta(hours=1)
EPT = "forecast_hour_beginning_ept"


def made_up(first, last, base=1000.0):
    """Return whole numbers with a daily shape and some noise."""
    hours = pd.date_range(first, f"{last} 23:00", freq="h", tz="UTC")
    shape = 200 + 100 * np.sin(hours.hour * np.pi / 12) + np.random.default_rng(0).normal(0, 15, len(hours))
    return pd.Series(base + np.round(shape), hours, float)


def by_zone(series):
    return pd.DataFrame({zone: series + 100 * number for number, zone in enumerate(ZONES)})


def forecast_order(market, first, last, raw, mirror, now, **changes):
    asked = order(market, "load", first, last, raw, mirror, now)
    return replace(asked, column="operator", **changes)


def hours_of(day, clock, days=1):
    return intervals(day, days, clock, 60)


def zipped(members):
    """Return a zip of (name, local time of writing, content)."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, written, content in members:
            archive.writestr(zipfile.ZipInfo(name, written.timetuple()[:6]), content)
    return buffer.getvalue()


class Nyiso:
    """`forecast(file_day, hours)` gives the file named for a day. Every table has a column for each zone."""

    def __init__(self, now, load, price=None, forecast=None):
        self.now, self.load, self.price = utc(now), load, load / 40 if price is None else price
        self.forecast = forecast or (lambda day, hours: self.load.reindex(hours) + day.day)
        self.late = {}  # the local time of writing of some days' forecasts

    def __call__(self, request):
        found = re.fullmatch(r"(?:\w+/)?(\d{8})(\w+?)(\.csv|_csv\.zip)", request.name)
        if not found:
            return page(404)
        day, now = date.fromisoformat(found[1]), self.now.tz_convert(EASTERN)
        if found[3] == ".csv":
            return ((now.date() - day).days <= 11 and self.file(found[2], day, self.now)) or page(404)
        built = (now.tz_localize(None) - 5 * HOUR).normalize() + 5 * HOUR
        days = pd.date_range(day, periods=pd.Timestamp(day).days_in_month).date
        files = [(own, self.file(found[2], own, built.tz_localize(EASTERN))) for own in days]
        members = [(f"{own:%Y%m%d}{found[2]}.csv", self.written(own), body) for own, body in files if body]
        return zipped(members) if members else page(404)

    def written(self, day):
        return self.late.get(day, datetime.combine(day - timedelta(1), time(7, 30)))

    def file(self, stem, day, now):
        hours, wall = hours_of(day, EASTERN), now.tz_convert(EASTERN).tz_localize(None)
        if stem == "palIntegrated":
            return load_file(self.load.reindex(hours[hours + HOUR <= now]))
        if stem == "damlbmp_zone":
            out = wall >= datetime.combine(day - timedelta(1), time(9, 35))
            return out and price_file(self.price.reindex(hours))
        return wall >= self.written(day) and forecast_file(self.forecast(day, hours_of(day, EASTERN, 6)))


def _lines(header, rows, end):
    return end.join([header, *rows, ""]).encode() if rows else None


def _stamped(table, layout):
    table = table.dropna(how="all")
    return zip(table.index.tz_convert(EASTERN).strftime(layout), table.to_numpy().tolist(), strict=True)


def load_file(table):
    rows = [
        f'{stamp},"{zone}",61700,{"null" if np.isnan(value) else value}'
        for stamp, values in _stamped(table, '"%m/%d/%Y %H:%M:%S","%Z"')
        for zone, value in zip(table.columns.tolist(), values, strict=True)
    ]
    return _lines('"Time Stamp","Time Zone","Name","PTID","Integrated Load"', rows, "\r\n")


def price_file(table):
    rows = [
        f"{stamp},{zone},61700,{value},0.5,-1.5"
        for stamp, values in _stamped(table, "%m/%d/%Y %H:%M")
        for zone, value in zip([*table.columns.tolist(), "H Q"], [*values, 7], strict=True)
    ]
    header = (
        "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWH"
    )
    return _lines(header, rows, "\r\n")


def forecast_file(table):
    rows = [
        ",".join([stamp, *(f"{value:.0f}" for value in (*values, sum(values)))])
        for stamp, values in _stamped(table, '"%m/%d/%Y %H:%M"')
    ]
    names = ["Time Stamp", *(zone.title() for zone in table), "NYISO"]
    return _lines(",".join(f'"{name}"' for name in names), rows, "\n")


class IsoNe:
    """Each day's forecast is issued at 04:00 and 09:20 on three days. `drift` is added with every issue."""

    def __init__(
        self, now, load, price=None, forecast=None, account="analyst@example.org:pä ss:word", drift=1
    ):
        self.now, self.load, self.account, self.drift = utc(now), load, account, drift
        self.price = load / 40 if price is None else price
        self.forecast = load if forecast is None else forecast

    def __call__(self, request):
        if request.headers.get("authorization") != f"Basic {b64encode(self.account.encode()).decode()}":
            return Reply(b"Unauthorized", 401)
        found = re.fullmatch(r"(.+)/day/(\d{8})(?:/location/(\d+))?\.json", request.name)
        if not found:
            return page(404)
        day = date.fromisoformat(found[2])
        hours = hours_of(day, EASTERN)
        if found[1] == "hourlysysload":
            loads = self._items(self.load, hours[hours + HOUR <= self.now], "Load")
            return reply("HourlySystemLoad", [item | {"NativeLoad": 1, "ArdDemand": 2} for item in loads])
        if found[1] == "hourlylmp/da/final":
            prices = self._items(self.price, hours, "LmpTotal") * (self.now >= self._at(day, 1, "13:00"))
            return reply("HourlyLmp", [item | {"Location": {"@LocId": found[3]}} for item in prices])
        issues = [self._at(day, before, at) for before in (2, 1, 0) for at in ("04:00", "09:20")]
        items = [
            item | {"CreationDate": _iso(issued), "LoadMw": item["LoadMw"] + number * self.drift}
            for item in self._items(self.forecast, hours, "LoadMw")
            for number, issued in enumerate(issues)
            if issued <= self.now
        ]
        return reply("HourlyLoadForecast", items)

    def _at(self, day, days_before, time_of_day):
        return pd.Timestamp(f"{day - timedelta(days_before)} {time_of_day}", tz=EASTERN)

    def _items(self, series, hours, field):
        values = series.reindex(hours).dropna().tz_convert(EASTERN)
        return [{"BeginDate": _iso(hour), field: value} for hour, value in values.items()]


def _iso(moment):
    return moment.isoformat(timespec="milliseconds")


def reply(item, items):
    listed = {item: items[0] if len(items) == 1 else items} if items else ""
    return json.dumps({f"{item}s": listed}).encode()


def isone_report(title, header, rows, count=None):
    lines = [f'"C","{title}"', f'"H","Date","Hour Ending",{header}', '"H","Date","HE","Number"']
    lines += [f'"D",{row}' for row in rows]
    return "\n".join([*lines, f'"T","{len(rows) if count is None else count} lines"']).encode()


class Aeso:
    """Like the real archive, it gives a nearly exact forecast for every hour that has passed."""

    def __init__(self, now, load, price=None, forecast=None, days_ahead=1):
        self.now, self.load, self.days_ahead = utc(now), load, days_ahead
        self.price = load / 40 if price is None else price
        self.forecast = load + 50 if forecast is None else forecast

    def __call__(self, request):
        if "beginDate" not in request.query:
            return page(404)
        first, end = (
            datetime.strptime(request.query[key], "%m%d%Y").date() for key in ("beginDate", "endDate")
        )
        pool_price = request.name == "HistoricalPoolPriceReportServlet"
        if (end - first).days > (366 if pool_price else 31):
            return page(200)
        end = min(
            end, self.now.tz_convert(ALBERTA).date() + timedelta(1 if pool_price else 1 + self.days_ahead)
        )
        hours = hours_of(first, ALBERTA, (end - first).days)
        past = hours + HOUR <= self.now
        load, price = (series.reindex(hours).where(past) for series in (self.load, self.price))
        if pool_price:
            header, columns = "Date (HE),Price ($),30Ravg ($),AIL Demand (MW)", [price, price * 0, load]
        else:
            header = "Date,Forecast Pool Price,Actual Posted Pool Price,Forecast AIL,Actual AIL,Difference"
            columns = [price + 9, price, (load + 1).where(past, self.forecast.reindex(hours)), load, load * 0]
        rows = [
            ",".join([f'"{label}"', *('"-"' if np.isnan(value) else f'"{value:,}"' for value in values)])
            for label, values in zip(hour_endings(hours), np.transpose(columns).tolist(), strict=True)
        ]
        return "\n".join(["Report", "", '""', "", header, "", *rows, "", ""]).encode()


def hour_endings(hours):
    """Return AESO's labels: spring has no 02, and autumn has 02 and 02*."""
    local = hours.tz_convert(ALBERTA)
    labels = [f"{start:%m/%d/%Y} {start.hour + 1:02}{'*' * start.fold}" for start in local]
    skips = np.flatnonzero(np.diff(local.hour) == 2)
    return [label[:-2] + "03" if place in skips else label for place, label in enumerate(labels)]


class PjmByZone:
    """Data Miner without a filter on the area. Each area's load is a multiple of one series."""

    AREAS = (("CE", "CE", 1), ("PE", "PE", 2), ("PEP", "PEPCO", 3), ("PEP", "SMECO", 4), ("RTO", "RTO", 10))

    def __init__(self, now, load):
        self.now, self.load = utc(now), load

    def __call__(self, request):
        assert not {"load_area", "forecast_area"} & set(request.query)
        today = self.now.tz_convert(EASTERN).normalize()
        if request.name == "hrl_load_metered":
            start, end = map(utc, request.query["datetime_beginning_utc"].split(" to "))
            items = [
                {"datetime_beginning_utc": _utc(hour), "zone": zone, "load_area": area, "mw": share * value}
                for hour, value in self.load[start : min(end, today.tz_convert("UTC") - 49 * HOUR)].items()
                for zone, area, share in self.AREAS
            ]
        elif request.name == "load_frcstd_7_day":
            fields = ("evaluated_at_datetime_utc", "forecast_datetime_beginning_utc")
            items = self._issue(today + timedelta(1), fields, ("COMED", "AP", "PECO/MIDATL", "RTO_COMBINED"))
        else:
            first, last = (pd.Timestamp(end[:10], tz=EASTERN) for end in request.query[EPT].split(" to "))
            fields = ("evaluated_at_utc", "forecast_hour_beginning_utc")
            days = pd.date_range(first, min(last, today))
            items = [
                item for day in days for item in self._issue(day, fields, ("COMED", "APS", "MIDATL", "RTO"))
            ]
        return json.dumps({"items": items, "totalRows": len(items)}).encode()

    def _issue(self, day, fields, areas):
        evaluated = _utc(day - pd.Timedelta("14h15min"))
        return [
            {
                fields[0]: evaluated,
                fields[1]: _utc(hour),
                "forecast_area": area,
                "forecast_load_mw": value + 5,
            }
            for hour, value in self.load.reindex(hours_of(day.date(), EASTERN)).dropna().items()
            for area in areas
        ]


def _utc(moment):
    return f"{moment.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}"
