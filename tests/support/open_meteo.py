"""An imitation of Open-Meteo's Previous Runs on loopback.

with Loopback() as server:
    OpenMeteo.of_table(pd.read_csv("sydney-forecast.csv")).serve_on(server)
    dayahead.forecast("nsw", weather=server.url)
"""

import json
import re

import numpy as np
import pandas as pd

from support.loopback import Reply

UNITS = {
    "temperature_2m": "°C",
    "dew_point_2m": "°C",
    "shortwave_radiation": "W/m²",
    "wind_speed_10m": "km/h",
    "wind_speed_100m": "km/h",
}
SERIES = re.compile(r"(\w+?)_previous_day([1-7])")


def refusal(status, reason):
    return Reply(json.dumps({"error": True, "reason": reason}).encode(), status)


class OpenMeteo:
    """`values(variable, lead, (latitude, longitude), times)` gives numbers, or None for a series it lacks."""

    def __init__(self, values, key=None):
        self.values, self.key = values, key
        self.calls = []  # what each request would cost

    @classmethod
    def of_table(cls, table):
        """The same values for every place and lead. Columns begin with the variable, after a UTC `time`."""
        table = table.set_index(pd.to_datetime(table["time"], utc=True))

        def values(variable, lead, place, times):
            names = [name for name in table if name.startswith(variable)]
            return table[names[0]].reindex(times).to_numpy() if names else None

        return cls(values)

    def serve_on(self, server):
        server.serve("v1/forecast", self)
        return self

    def __call__(self, request):
        query = request.query
        if self.key and query.get("apikey") != self.key:
            return refusal(400, f"The supplied API key {query.get('apikey')} is invalid.")
        names = query["hourly"].split(",")
        for name in names:
            if not (match := SERIES.fullmatch(name)) or match[1] not in UNITS:
                return refusal(400, f"Cannot initialize ForecastVariable from invalid String value {name}")
        times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
        places = list(
            zip(*(map(float, query[axis].split(",")) for axis in ("latitude", "longitude")), strict=True)
        )
        self.calls.append(len(places) * max(1, len(names) / 10 * max(1, len(times) / 24 / 14)))
        items = [self._item(place, names, times, query.get("timeformat", "iso8601")) for place in places]
        for number, item in enumerate(items[1:], 1):
            item["location_id"] = number
        return json.dumps(items if items[1:] else items[0]).encode()

    def _item(self, place, names, times, time_format):
        stamps = times.as_unit("s").asi8 if time_format == "unixtime" else times.strftime("%Y-%m-%dT%H:%M")
        hourly, units = {"time": stamps.tolist()}, {"time": time_format}
        for name in names:
            variable, lead = SERIES.fullmatch(name).groups()
            values = self.values(variable, int(lead), place, times)
            numbers = np.broadcast_to(np.nan if values is None else values, len(times))
            hourly[name] = np.where(np.isnan(numbers), None, numbers).tolist()
            units[name] = "undefined" if values is None else UNITS[variable]
        latitude, longitude = (round(degrees * 4) / 4 for degrees in place)
        where = {"latitude": latitude, "longitude": longitude, "utc_offset_seconds": 0, "timezone": "GMT"}
        return {**where, "hourly_units": units, "hourly": hourly}
