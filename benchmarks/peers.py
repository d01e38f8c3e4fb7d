"""The default forecast against mlforecast and OpenSTEF, on New England's load of 2009 under `gate`.

python3.12 -m venv peers && peers/bin/pip install 'openstef-models[xgb-cpu]' mlforecast lightgbm holidays
python benchmarks/peers.py peers/bin/python [PEER ...]

All get the observed temperature as if known ahead, and one thread. Imports are not timed. Ours also reads
and cleans the file, and forecasts the 63 days before the year, for its weights and intervals.
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from common import STUDIES, data_path, print_table
from dayahead import backtest
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import mape
from dayahead.pipeline.drivers.workers import ONE_THREAD

PEERS = {"mlforecast": "mlforecast with LightGBM", "openstef": "OpenSTEF with XGBoost"}
STUDY, YEAR = "new-england", 2009
ZONE, COUNTRY = STUDIES[STUDY]


def ours(path: Path) -> tuple[float, float]:
    import_module("lightgbm")
    options = {"target": "load", "cutoff": "gate", "timezone": ZONE, "known_ahead": "temperature"}
    with TemporaryDirectory() as home, warnings.catch_warnings(action="ignore", category=DayaheadWarning):
        start = time.process_time()
        result = backtest(path, f"{YEAR}-01-01", f"{YEAR}-12-31", home=home, **options)
        seconds = time.process_time() - start
    own = result[result["model"] == "ensemble"]
    return mape(own["actual"], own["forecast"]), seconds


def theirs(python: str, peer: str, path: Path) -> tuple[float, float]:
    script = Path(__file__).with_name("peer_models.py")
    # -P keeps this folder's modules from hiding the peers' own.
    command = [python, "-P", str(script), peer, str(path), ZONE, COUNTRY, str(YEAR)]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{peer} failed:\n{done.stderr[-2000:]}")
    outcome = json.loads(done.stdout.splitlines()[-1])
    return outcome["mape"], outcome["seconds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the peers' environment")
    parser.add_argument("peers", nargs="*", help=f"any of: {', '.join(PEERS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.peers) - set(PEERS):
        parser.error(f"unknown peer {', '.join(sorted(unknown))}")
    path = data_path(f"studies/{STUDY}.csv")
    found = {"dayahead": ours(path)}
    found |= {PEERS[peer]: theirs(arguments.python, peer, path) for peer in arguments.peers or PEERS}
    rows = [
        [name, error, seconds, found["dayahead"][1] / seconds] for name, (error, seconds) in found.items()
    ]
    print_table(["Forecaster", "MAPE", "CPU s", "Our time over theirs"], rows)


if __name__ == "__main__":
    main()
