"""Has a loopback server play IESO."""

from datetime import timedelta

from support.helpers import made_up_frame

ZONE = "Etc/GMT+5"


def publish_ieso_load(operator, last):
    """Made-up demand in IESO's layout, up to a day."""
    frame = made_up_frame(last - timedelta(99), 100, zone=ZONE)
    for year, rows in frame.groupby(frame["time"].dt.year):
        lines = ["\\\\Hourly Demand Report,,,", "\\\\Created at 2020-01-01 07:30:00,,,", f"\\\\For {year},,,"]
        lines += ["Date,Hour,Market Demand,Ontario Demand"]
        lines += [
            f"{t:%Y-%m-%d},{t.hour + 1},0,{mw:.0f}" for t, mw in zip(rows["time"], rows["load"], strict=True)
        ]
        operator.serve(f"PUB_Demand_{year}.csv", "\n".join([*lines, ""]).encode())
