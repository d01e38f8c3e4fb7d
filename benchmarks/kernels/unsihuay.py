"""The speed of `chaos-es`: a week's tuning and forecast, and its kernel against plain NumPy."""

from functools import partial

import numpy as np

import common
from dayahead.models.chaos_es.neighbours import predict
from studies.unsihuay import TITLES, WEEK, WEEKS, paper_runner, since_new_year

PUBLISHED_SECONDS = 120


def main() -> None:
    from support.oracles import chaos_es as plain  # on the path once `common` is imported

    rows = []
    for name, weeks in WEEKS.items():
        runner = paper_runner(since_new_year(name))
        for day, _, printed in weeks:
            view = runner.view(day)
            hours = view.y.ravel()
            np.testing.assert_allclose(predict(hours, WEEK, printed), plain.predict(hours, WEEK, printed))
            whole = common.cpu_seconds(partial(runner.model.forecast, view, None))
            ours, numpy = (
                common.cpu_seconds(partial(f, hours, WEEK, printed)) for f in (predict, plain.predict)
            )
            ratios = f"{PUBLISHED_SECONDS / whole:.0f}", f"{numpy / ours:.0f}"
            rows.append([f"{TITLES[name]}, {day}", whole, ratios[0], 1000 * ours, 1000 * numpy, ratios[1]])
    print("At the paper's settings. The kernel predicts a week with its parameters.\n")
    whole_columns = ["Tuning and forecast, CPU s", f"Times faster than the paper's {PUBLISHED_SECONDS} s"]
    common.print_table(["Week from", *whole_columns, "Kernel, ms", "NumPy, ms", "Times faster"], rows)
