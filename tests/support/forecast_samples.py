"""The layouts of the operators' forecasts with made-up values, and services that list and serve them."""

import io
import json
import zipfile

import pandas as pd

NEM_PREFIX = "PUBLIC_FORECAST_OPERATIONAL_DEMAND_HH_"
NEM_FOLDER = "Reports/{}/Operational_Demand/FORECAST_HH/"


def adequacy(day, created, average):
    def measure(name, base):
        hours = "".join(
            f"<Demand><DeliveryHour>{hour}</DeliveryHour><EnergyMW>{base + hour}</EnergyMW></Demand>"
            for hour in range(1, 25)
        )
        return f"<{name}>{hours}</{name}>"

    demand = measure("ForecastOntDemand", average + 500) + measure("AverageDemand", average)
    return (
        '<?xml version="1.0"?><Document docID="Adequacy3" xmlns="http://www.ieso.ca/schema">'
        f"<DocHeader><CreatedAt>{pd.Timestamp(created).isoformat()}</CreatedAt></DocHeader>"
        f"<DocBody><DeliveryDate>{day}</DeliveryDate>"
        f"<ForecastDemand><OntarioDemand>{demand}</OntarioDemand></ForecastDemand></DocBody></Document>"
    ).encode()


def serve_adequacy(server, days, times=("04:27", "07:57", "12:57", "23:30"), daily_issues=2):
    """Each version's values are 1000 times its number, plus the hour. The name without one is the last."""
    rows = []
    for day in map(pd.Timestamp, days):
        before = [day - pd.Timedelta(days=back) for back in range(daily_issues, -1, -1)]
        stamps = [pd.Timestamp(f"{earlier.date()} {time}") for earlier in before for time in times]
        versions = [(f"_v{number}", number, listed) for number, listed in enumerate(stamps, 1)]
        for ending, number, listed in [("", *versions[-1][1:]), *versions]:
            name = f"PUB_Adequacy3_{day:%Y%m%d}{ending}.xml"
            server.serve(
                f"Adequacy3/{name}", adequacy(day.date(), listed - pd.Timedelta("3min"), 1000 * number)
            )
            rows.append(
                f'<img alt="[TXT]"> <a href="{name}">{name[:20]}..&gt;</a> {listed:%d-%b-%Y %H:%M}  171K'
            )
    server.serve("Adequacy3/", f"<html><pre>{chr(10).join(sorted(rows))}</pre></html>".encode())


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def nem_run(made, days=3, values=None):
    """Its name and content. By default NSW1's values are the time it was made, as DDHHMM."""
    made = pd.Timestamp(made)
    ends = pd.date_range(made.ceil("30min"), periods=48 * days, freq="30min")
    numbers = values(ends) if values else [int(f"{made:%d%H%M}")] * len(ends)
    table = "OPERATIONAL_DEMAND,FORECAST,1"
    bands = ",".join(f"OPERATIONAL_DEMAND_POE{band}" for band in (10, 50, 90))
    lines = ["C,NEMP.WORLD,FORECAST_OPERATIONAL_DEMAND_HH", f"I,{table},REGIONID,INTERVAL_DATETIME,{bands}"]
    for end, number in zip(ends.strftime("%Y/%m/%d %H:%M:%S"), numbers, strict=True):
        lines += [f'D,{table},NSW1,"{end}",1,{number},2', f'D,{table},SA1,"{end}",3,4,5']
    stem = f"{NEM_PREFIX}{ends[0]:%Y%m%d%H%M}_{made:%Y%m%d%H%M%S}"
    return f"{stem}.zip", zipped({f"{stem}.CSV": "\r\n".join([*lines, 'C,"END OF REPORT",9\r\n'])})


def serve_nemweb(server, tier, files):
    folder = NEM_FOLDER.format(tier)
    for name, data in files.items():
        server.serve(folder + name, data)
    links = "".join(f'Monday, 4:33 PM 462 <A HREF="/{folder}{name}">{name}</A><br>' for name in files)
    server.serve(folder, f"<html><pre>{links}</pre></html>".encode())


def data_miner_page(items):
    return json.dumps({"items": items, "totalRows": len(items)}).encode()


def pjm_issue(evaluated, days, value, live=False):
    """From an Eastern time to the end of `days` later days."""
    evaluated = pd.Timestamp(evaluated, tz="America/New_York")
    end = evaluated.normalize() + pd.DateOffset(days=days + 1)
    hours = pd.date_range(evaluated.ceil("h"), end, freq="h", inclusive="left").tz_convert(None)
    issued, time, area = (
        ("evaluated_at_datetime_utc", "forecast_datetime_beginning_utc", "RTO_COMBINED")
        if live
        else ("evaluated_at_utc", "forecast_hour_beginning_utc", "RTO")
    )
    stamp = evaluated.tz_convert(None).isoformat()
    return [
        {issued: stamp, time: hour.isoformat(), "forecast_area": name, "forecast_load_mw": load}
        for hour in hours
        for name, load in ((area, value), ("AEP", 7))
    ]
