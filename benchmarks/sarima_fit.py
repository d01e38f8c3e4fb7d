"""A whole cold fit of equation 18 on 140 days, against one statsmodels likelihood of the same model."""

from datetime import date

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX

import common
from dayahead.models.sarima_rbfn.sarima.estimation import difference, estimate, expanded
from dayahead.models.sarima_rbfn.sarima.orders import EQUATIONS

DAYS, DIFFERENCED = 140, 169
TARGET_RATIO = 30


def main() -> None:
    series = common.mirrored("ieso", date(2006, 7, 1), date(2006, 12, 31), target="load")[0]
    load = series["load"].to_numpy()[-(DAYS * 24 + DIFFERENCED) :] / 1000
    order, scored = EQUATIONS[18], np.array([DAYS * 24])
    fits = estimate(order, load[None], scored, run_in=0)
    ours = common.cpu_seconds(lambda: estimate(order, load[None], scored, run_in=0), repeats=10)

    # statsmodels has a single season and refuses lags that factors share, so it gets the factors
    # multiplied out. It also gets the series differenced, which spares it 169 states.
    split = sum(map(len, order.ar))
    ar, ma = (
        expanded(order.ar, fits.coefs[:, :split])[0, ::-1],
        expanded(order.ma, fits.coefs[:, split:])[0, ::-1],
    )
    ar_lags, ma_lags = ((np.flatnonzero(side) + 1).tolist() for side in (ar, ma))
    peer = SARIMAX(difference(load, order.differences), order=(ar_lags, 0, ma_lags))
    parameters = np.concatenate([-ar[ar != 0], ma[ma != 0], fits.squares / scored])
    likelihoods = []
    theirs = common.cpu_seconds(lambda: likelihoods.append(peer.loglike(parameters)), repeats=2)
    conditional = len(order.lags) + 1 - float(fits.criterion("aic")[0]) / 2
    common.print_table(
        ["Equation 18 on 140 days", "CPU ms", "Log-likelihood"],
        [
            ["Whole fit from scratch (conditional)", 1000 * ours, conditional],
            ["One statsmodels likelihood (exact)", 1000 * theirs, float(likelihoods[0])],
        ],
        digits=1,
    )
    print(f"The fit takes 1/{theirs / ours:.0f} of the evaluation; the target is 1/{TARGET_RATIO}.")


if __name__ == "__main__":
    main()
