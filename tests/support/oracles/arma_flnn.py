"""The ARMA-FLNN recursion in plain NumPy, with every sigma point of both updates written out."""

import numpy as np

from dayahead.models.arma_flnn.kalman import Filter, FilterConstants, Tape, Wiring


def output(weights, inputs, linear):
    return weights[..., :linear] @ inputs[:linear] + np.tanh(weights[..., linear:] @ inputs[linear:])


def symmetric(lower):
    return np.tril(lower) + np.tril(lower, -1).T


def sigma_points(mean, covariance, spread):
    columns = spread * np.linalg.cholesky(covariance).T
    return np.vstack([mean, mean + columns, mean - columns])


def learn(state, series, inputs, wanted, tuning):
    weights, size = state.weights[series], len(inputs)
    covariance, process = symmetric(state.covariance[series]), symmetric(state.process[series])
    noise, recent, count = state.memory[series]
    others = np.full(2 * size, 0.5 / tuning.spread**2)
    for_mean, for_variance = np.r_[tuning.centre_mean, others], np.r_[tuning.centre_variance, others]

    points = sigma_points(weights, covariance, tuning.spread)
    mean = for_mean @ points
    predicted = (for_variance * (points - mean).T) @ (points - mean) + process

    points = sigma_points(mean, predicted, tuning.spread)
    outputs = output(points, inputs, tuning.linear)
    expected = for_mean @ outputs
    variance = for_variance @ (outputs - expected) ** 2
    cross = (for_variance * (outputs - expected)) @ (points - mean)

    limit = tuning.outlier_sigmas * np.sqrt(variance + noise)
    error = np.clip(wanted - expected, -limit, limit)
    count += 1
    recent = error**2 if count < 2 else (0.98 * recent + error**2) / 1.98
    ceiling = min(tuning.max_fading, size * tuning.max_variance / np.trace(covariance))
    ceiling = ceiling if np.isfinite(tuning.max_fading) else np.inf
    fading = max(1, min((0.97 * recent - 0.9 * noise) / variance, ceiling))

    innovation = fading * variance + noise
    gain = fading * cross / innovation
    mu = (1 - tuning.beta) / (1 - tuning.beta**count)
    state.weights[series] = mean + gain * error
    state.covariance[series] = fading * predicted - innovation * np.outer(gain, gain)
    if np.isinf(tuning.max_fading):
        shrink = np.minimum(1, np.sqrt(tuning.max_variance / np.diag(state.covariance[series])))
        state.covariance[series] *= np.outer(shrink, shrink)
        state.covariance[series] += 1e-4 * tuning.max_variance * np.eye(size)
    state.process[series] = (1 - mu) * process + mu * tuning.process_share * error**2 * np.outer(gain, gain)
    state.memory[series] = max((1 - mu) * noise + mu * max(error**2 - variance, 0), 1e-6), recent, count


def read_inputs(tape, wiring, series, now, outputs):
    own, row = tape.levels[series], now - wiring.first
    latest = np.diff(own[now - wiring.ar_order - 1 : now])[::-1]
    if wiring.feeds_estimates:
        latest = outputs[series, now - wiring.ar_order : now][::-1]
    level = (own[now - 1] - own[wiring.level_times[row] - 1]) / 2
    sources, times = wiring.series[series], wiring.times[series, row]
    lagged = np.clip(tape.levels[sources, times] - tape.levels[sources, times - 1], -1, 1)
    waves = [wave(n * np.pi * lagged) for n in range(1, wiring.harmonics + 1) for wave in (np.cos, np.sin)]
    expanded = np.column_stack([lagged, *waves]).ravel()
    return np.clip(np.concatenate([latest, level, [1, tape.errors[series, now - 1]], expanded]), -1, 1)


def walk(tape, wiring, state, tuning, start, stop):
    outputs = np.diff(tape.levels, prepend=0)  # before the start, the observed returns stand in
    for now in range(start, stop):
        for series in range(len(state.weights)):
            inputs = read_inputs(tape, wiring, series, now, outputs)
            before, actual = tape.levels[series, now - 1], tape.actual[series, now]
            level = estimate = before + output(state.weights[series], inputs, tuning.linear)
            if not np.isnan(actual):
                tape.errors[series, now], level = actual - level, actual
                learn(state, series, inputs, actual - before, tuning)
            elif np.isnan(tape.actual[series, now - 1]):
                low, high = tape.bounds[series]
                level = np.clip(level, min(low, before), max(high, before))
            tape.levels[series, now] = level
            outputs[series, now] = (level if np.isnan(actual) else estimate) - before


def example(settings, days, series=1):
    """Arguments for `walk`: noisy hourly cycles whose last day is unknown, read through the paper's lags."""
    rng, slots = np.random.default_rng(0), np.arange(days * 24)
    actual = np.sin(slots * np.pi / 12) + rng.normal(0, 0.05, (series, len(slots))).cumsum(axis=1)
    actual[:, -24:] = np.nan
    tape = Tape(actual, actual.copy(), np.zeros_like(actual), np.tile([-1.0, 1.0], (series, 1)))
    lags, walked = np.array([23, 24, 47, 48, 71, 72, 95, 96]), slots[120:, None]
    sources = (np.arange(series)[:, None] + (lags > 90)) % series
    level_times = walked - 24 * np.arange(1, settings.level_days + 1)
    times = np.tile(walked - lags, (series, 1, 1))
    feeds_estimates = settings.feedback == "estimated"
    wiring = Wiring(120, sources, times, level_times, settings.ar_order, settings.harmonics, feeds_estimates)
    linear = settings.ar_order + settings.level_days
    size = linear + 2 + len(lags) * (1 + 2 * settings.harmonics)
    state = Filter.start(np.zeros((series, size)), settings.filter.initial_variance)
    return tape, wiring, state, FilterConstants.of(settings.filter, size, linear), wiring.first, len(slots)
