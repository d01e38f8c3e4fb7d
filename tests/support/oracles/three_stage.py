"""Plain NumPy versions of the three-stage model's Kalman kernels."""

import numpy as np


def regressors(values, terms, extras, time, slots):
    return np.concatenate([values[terms[:, 0], time - terms[:, 1]], extras[time // slots]])


def track(values, terms, extras, slots, first, end, prior, drift):
    """The paper's equations 7 to 9, with the identity for A and 1 for Q2."""
    identity = np.eye(terms.shape[1] + extras.shape[1])
    weights = np.zeros((end + 1, len(values), slots, len(identity)))
    for series, slot in np.ndindex(len(values), slots):
        state, covariance = np.zeros(len(identity)), prior * identity
        for day in range(first, end):
            time = day * slots + slot
            row = regressors(values, terms[series], extras, time, slots)
            covariance = covariance + drift * identity
            gain = covariance @ row / (row @ covariance @ row + 1)
            state = state + gain * (values[series, time] - row @ state)
            kept = identity - np.outer(gain, row)
            covariance = kept @ covariance @ kept.T + np.outer(gain, gain)
            weights[day + 1, series, slot] = state
    return weights


def roll(path, known, weights, terms, extras, bounds, rate, tolerance):
    slots, last = weights.shape[1], len(path) - 1

    def equation(series, time):
        if time // slots < known[series]:
            return path[series, time]
        return weights[series, time % slots] @ regressors(path, terms[series], extras, time, slots)

    for time in range(known.min() * slots, path.shape[1]):
        unknown = time // slots >= known
        path[unknown, time] = path[unknown, time - 1]
        path[0, time] = equation(0, time)
        path[last, time] = equation(last, time)
        for _ in range(50):
            before = path[last, time]
            path[0, time] = np.clip(path[0, time] + rate * (equation(0, time) - path[0, time]), *bounds[0])
            path[last, time] = np.clip(equation(last, time), *bounds[last])
            if abs(path[last, time] - before) < tolerance:
                break
        path[0, time] = np.clip(equation(0, time), *bounds[0])
