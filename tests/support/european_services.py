"""ENTSO-E and Energy-Charts on one loopback server, in their real layouts and strict about parameters."""

import json

import numpy as np
import pandas as pd

from support.loopback import Reply, page

TOKEN = "0f8e1c52-made-up-token-77aa"
DE, FR, NL = "10Y1001A1001A82H", "10YFR-RTE------C", "10YNL----------L"
DK2, ES, PT = "10YDK-2--------M", "10YES-REE------0", "10YPT-REN------W"
ZONES = {"DE-LU": DE, "FR": FR, "NL": NL, "DK2": DK2, "ES": ES, "PT": PT}
COUNTRIES = {"de": DE, "fr": FR, "nl": NL, "es": ES, "pt": PT}
PLANTS = {"solar": "B16", "wind_offshore": "B18", "wind_onshore": "B19"}
AREA_TAGS = {"A44": "in_Domain", "A65": "outBiddingZone_Domain", "A69": "inBiddingZone_Domain"}
LICENSE = "CC BY 4.0 from a made-up agency"
CLOCK = "Europe/Brussels"


def made_up(first, last, step="1h"):
    """Every series of a zone for whole delivery days."""
    ends = (pd.Timestamp(first, tz=CLOCK), (pd.Timestamp(last) + pd.Timedelta(days=1)).tz_localize(CLOCK))
    time = pd.date_range(*ends, freq=step, inclusive="left")
    cycle = np.sin((time.hour + time.minute / 60 - 8).to_numpy() * np.pi / 12)
    noise = np.random.default_rng(0).normal(size=(3, len(time)))
    load = 5000 + 800 * cycle + 20 * noise[0]
    columns = {
        "price": 60 + 30 * cycle + 3 * noise[1],
        "load": load,
        "load_forecast": load + 50 * noise[2],
        "solar": np.maximum(900 * cycle, 0),
        "wind_onshore": 700 + 100 * noise[1],
        "wind_offshore": 300 + 40 * noise[2],
    }
    columns["exaa"] = columns["price"] + 2 + noise[0]
    return pd.DataFrame(columns, time.tz_convert("UTC")).round(2)


def period(start, minutes, values, curve="A03", tag="price.amount"):
    start = pd.Timestamp(start).tz_convert("UTC")
    end = start + pd.Timedelta(minutes=minutes * len(values))
    points = "".join(
        f"<Point><position>{place + 1}</position><{tag}>{value}</{tag}></Point>"
        for place, value in enumerate(values)
        if value is not None and not (curve == "A03" and place and value == values[place - 1])
    )
    ends = f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end>"
    return (
        f"<Period><timeInterval>{ends}</timeInterval><resolution>PT{minutes}M</resolution>{points}</Period>"
    )


def time_series(
    periods, area=DE, kind="A44", curve="A03", contract="A01", currency="EUR", sequence=0, plant=""
):
    fields = {f"{AREA_TAGS[kind]}.mRID": area, "curveType": curve}
    if kind == "A44":
        fields |= {"contract_MarketAgreement.type": contract, "currency_Unit.name": currency}
    if sequence:
        fields["classificationSequence_AttributeInstanceComponent.position"] = sequence
    if plant:
        fields["MktPSRType"] = f"<psrType>{plant}</psrType>"
    head = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())
    return f"<TimeSeries>{head}{''.join(periods)}</TimeSeries>"


def document(all_series, kind="A44", process="", created="2026-01-01T00:00:00Z"):
    root = "Publication_MarketDocument" if kind == "A44" else "GL_MarketDocument"
    head = f"<type>{kind}</type><createdDateTime>{created}</createdDateTime>"
    head += f"<process.processType>{process}</process.processType>" if process else ""
    body = f'<{root} xmlns="urn:iec62325.351:made-up:7:3">{head}{"".join(all_series)}</{root}>'
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}'.encode()


def acknowledgement(text="No matching data found for Data item ENERGY_PRICES."):
    root, reason = "Acknowledgement_MarketDocument", f"<Reason><code>999</code><text>{text}</text></Reason>"
    return f'<{root} xmlns="urn:iec62325.351:made-up:7:0">{reason}</{root}>'.encode()


def periods_of(values, tag="quantity"):
    """A period for each unbroken stretch at one resolution."""
    if values.empty:
        return []
    gaps = (values.index[1:] - values.index[:-1]).total_seconds().to_numpy() // 60
    minutes = int(gaps.min(initial=60))
    edges = [0, *(np.flatnonzero(gaps != minutes) + 1), len(values)]
    return [
        period(values.index[start], minutes, values.iloc[start:stop].tolist(), tag=tag)
        for start, stop in zip(edges, edges[1:], strict=False)
    ]


class Services:
    """Serves `data`, a table for each zone's code, as far as it is published at `now`."""

    def __init__(self, server, data, now=None):
        self.server, self.data, self.now = server, data, now
        self.exaa_at = "11:00"  # on the day before delivery
        server.serve("api", self._entsoe)
        for path in ("price", "public_power", "public_power_forecast"):
            server.serve(path, self._energy_charts)

    def first_days(self):
        """Of each request since the last call."""
        starts = [one.query.get("periodStart") or one.query["start"] for one in self.server.requests]
        self.server.requests.clear()
        return [str(pd.Timestamp(start).date()) for start in starts]

    def _values(self, area, name, start, end):
        if name not in self.data.get(area, ()):
            return pd.Series([], pd.DatetimeIndex([], tz="UTC"), float)
        if self.now:
            now = pd.Timestamp(self.now, tz="UTC").tz_convert(CLOCK)
            out_at = {"price": "13:00", "load_forecast": "10:00", "exaa": self.exaa_at}.get(name, "18:00")
            days_out = pd.DateOffset(days=1 + (f"{now:%H:%M}" >= out_at))
            end = min(end, now - pd.Timedelta(hours=2) if name == "load" else now.normalize() + days_out)
        values = self.data[area][name].dropna()
        return values[(values.index >= start) & (values.index < end)]

    def _entsoe(self, request):
        query = dict(request.query)
        if query.pop("securityToken", None) != TOKEN:
            return page(401)
        start, end = (pd.Timestamp(query.pop(name), tz="UTC") for name in ("periodStart", "periodEnd"))
        if not start < end <= start + pd.DateOffset(months=1):
            return Reply(acknowledgement("The time interval is larger than P1M."), 400)
        kind, process, offset = (
            query.pop("documentType"),
            query.pop("processType", ""),
            query.pop("offset", 0),
        )
        area = query.pop("outBiddingZone_Domain" if kind == "A65" else "in_Domain")
        assert query == (
            {"out_Domain": area, "contract_MarketAgreement.type": "A01"} if kind == "A44" else {}
        )
        if kind == "A44":
            # Four auctions a day, the coupled one in their midst, so that four weeks need a second page.
            auctions = (
                ("exaa", 0, "A01", 2),
                ("price", 0, "A01", 1),
                ("price", 5, "A07", 1),
                ("price", 7, "A07", 2),
            )
            daily = [
                (
                    day,
                    time_series(
                        periods_of(own + extra, "price.amount"), area, contract=contract, sequence=sequence
                    ),
                )
                for name, extra, contract, sequence in auctions
                for values in [self._values(area, name, start, end)]
                for day, own in values.groupby(values.index.tz_convert(CLOCK).date)
            ]
            found = [series for _, series in sorted(daily, key=lambda pair: pair[0])][int(offset) :][:100]
        else:
            plants = PLANTS if kind == "A69" else {{"A16": "load", "A01": "load_forecast"}[process]: ""}
            found = [
                time_series(periods, area, kind, plant=plant)
                for name, plant in plants.items()
                if (periods := periods_of(self._values(area, name, start, end)))
            ]
        return document(found, kind, process) if found else acknowledgement()

    def _energy_charts(self, request):
        query = dict(request.query)
        area = ZONES.get(query.pop("bzn")) if request.name == "price" else COUNTRIES.get(query.pop("country"))
        clock = "Europe/Lisbon" if area == PT else CLOCK
        start, last = (pd.Timestamp(query.pop(name), tz=clock) for name in ("start", "end"))
        name = {"price": "price", "public_power": "load"}.get(request.name)
        if name is None:
            what = {key: query.pop(key) for key in ("production_type", "forecast_type")}
            name = what["production_type"].replace("load", "load_forecast")
        assert not query
        values = self._values(area, name, start, last + pd.DateOffset(days=1))
        if values.empty:
            return Reply(b"no content available", 404)
        if name == "price":
            return charts_reply(values.index, price=values.tolist(), license_info=LICENSE)
        if name == "load":
            rows = {"Residual load": values - 999, "Load": values}
            return charts_reply(
                values.index, production_types=[{"name": k, "data": v.tolist()} for k, v in rows.items()]
            )
        return charts_reply(values.index, forecast_values=values.tolist(), **what)


def charts_reply(times, **fields):
    return json.dumps(
        {"unix_seconds": times.as_unit("s").asi8.tolist(), "deprecated": False, **fields}
    ).encode()
