"""LEAR's estimation by scikit-learn, one slot at a time."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoLarsIC


def fit_lassos(x, y, **descent):
    """A fitted `Lasso` for each column of y, at the penalty that AIC picks on inputs of unit length."""
    centred = x - x.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    unit = centred / np.where(lengths > 0, lengths, 1)
    lassos = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for column in y.T:
            alpha = LassoLarsIC("aic", max_iter=2500, noise_variance=column.var()).fit(unit, column).alpha_
            lassos.append(Lasso(alpha, **{"max_iter": 2500, **descent}).fit(x, column))
    return lassos
