"""A small network in single-precision NumPy: it sums up the day once, then decodes each slot from that.

    day inputs --> summary --+--> first layer --> second layer --> output
    slot inputs, hour -------+

Straight paths lead to the output from the day inputs, the summary and the slot inputs. scikit-learn's
network can share no layer between the slots of a day, and has no absolute-error loss.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dayahead.features.inputs import Singles

HOURS = 24
# Set by judgement.
BATCH_DAYS = 16
HUBER_WIDTH = 0.1  # so narrow that the loss is all but the absolute error
SUMMARY_PATH, DAY_PATH = 0.3, 0.1  # each hour has its own weights on these paths, so they learn slowly


class Weights(NamedTuple):
    day_to_summary: Singles
    summary_to_first: Singles
    slot_to_first: Singles
    hour_to_first: Singles
    first_to_second: Singles
    second_bias: Singles
    second_to_output: Singles
    summary_to_output: Singles
    slot_to_output: Singles
    day_to_output: Singles


@dataclass(frozen=True)
class Training:
    widths: tuple[int, int, int]  # of the summary and the two layers
    steps: int
    learning_rate: float
    weight_decay: float
    dropout: float  # of the summary
    input_noise: float  # on the day inputs


def predict(weights: Weights, day: Singles, slot: Singles) -> Singles:
    """Run the network. `day` is (rows, inputs) and ends with a constant; `slot` is (rows, slots, inputs)."""
    return _forward(weights, day, slot, np.float32(1))[0]


def train(
    day: Singles,
    slot: Singles,
    y: Singles,
    importance: Singles,
    chance: np.ndarray,
    plan: Training,
    rng: np.random.Generator,
) -> Weights:
    """Train by AdamW on batches of days. One slot is drawn from each hour, so finer data costs no more."""
    flat, weights = _initial(day.shape[1], slot.shape[2], plan.widths, rng)
    momentum, power = np.zeros_like(flat), np.zeros_like(flat)
    per_hour = slot.shape[1] // HOURS
    for step, days in enumerate(rng.choice(len(day), (plan.steps, BATCH_DAYS), p=chance), 1):
        at = days
        if per_hour > 1:
            at = np.ix_(days, np.arange(HOURS) * per_hour + rng.integers(per_hour, size=HOURS))
        jitter = (rng.random((BATCH_DAYS, day.shape[1]), np.float32) - 0.5) * (12**0.5 * plan.input_noise)
        chosen = rng.random((BATCH_DAYS, plan.widths[0]), np.float32) >= plan.dropout
        kept = (chosen / np.float32(1 - plan.dropout)).astype(np.float32)
        slopes = gradient(weights, day[days] + jitter, slot[at], y[at], importance[at], kept)
        slope = np.concatenate(slopes, axis=None)
        momentum += 0.1 * (slope - momentum)
        power += 0.01 * (slope * slope - power)
        progress = step / plan.steps
        rate = plan.learning_rate * min(1, 10 * progress) * (1 - progress) * (1 - 0.99**step) ** 0.5
        flat -= rate * (momentum / (np.sqrt(power) + 1e-4) + plan.weight_decay * flat)
        if step % 100 == 0:
            # What an idle unit holds would decay into subnormal numbers, which are slow.
            momentum[np.abs(momentum) < 1e-20] = 0
    return weights


def gradient(
    w: Weights, day: Singles, slot: Singles, y: Singles, importance: Singles, kept: Singles
) -> Weights:
    """Return the gradient of the summed Huber loss, given one slot in each hour."""
    output, summary, first, second = _forward(w, day, slot, kept)
    error = np.clip((output - y) / HUBER_WIDTH, -1, 1) * importance
    each, slot = error.ravel(), slot.reshape(len(first), -1)
    active = (second > 0).astype(each.dtype)
    at_second = active * each[:, None]  # still to be multiplied by the output weights
    at_first = at_second @ (w.first_to_second * w.second_to_output).T
    at_first *= first > 0
    by_day = at_first.reshape(len(day), HOURS, -1)
    at_context = np.ones(HOURS, each.dtype) @ by_day
    at_summary = at_context @ w.summary_to_first.T + SUMMARY_PATH * error @ w.summary_to_output.T
    return Weights(
        day_to_summary=day.T @ (at_summary * (summary > 0) * kept),
        summary_to_first=summary.T @ at_context,
        slot_to_first=slot.T @ at_first,
        hour_to_first=by_day.sum(axis=0),
        first_to_second=first.T @ at_second * w.second_to_output,
        second_bias=each @ active * w.second_to_output,
        second_to_output=each @ second,
        summary_to_output=summary.T @ (SUMMARY_PATH * error),
        slot_to_output=each @ slot,
        day_to_output=day.T @ (DAY_PATH * error),
    )


def _forward(w: Weights, day: Singles, slot: Singles, kept: Singles | np.float32) -> tuple[Singles, ...]:
    rows, slots, width = slot.shape
    per_hour, slot = slots // HOURS, slot.reshape(-1, width)
    summary = np.maximum(day @ w.day_to_summary, 0) * kept
    first = (slot @ w.slot_to_first).reshape(rows, slots, -1)
    first += (summary @ w.summary_to_first)[:, None]
    first += w.hour_to_first.repeat(per_hour, axis=0)
    first = np.maximum(first, 0, out=first).reshape(len(slot), -1)
    second = first @ w.first_to_second
    second += w.second_bias
    np.maximum(second, 0, out=second)
    hourly = SUMMARY_PATH * (summary @ w.summary_to_output) + DAY_PATH * (day @ w.day_to_output)
    output = (second @ w.second_to_output + slot @ w.slot_to_output).reshape(rows, slots)
    return output + hourly.repeat(per_hour, axis=1), summary, first, second


def _initial(
    day: int, slot: int, widths: tuple[int, int, int], rng: np.random.Generator
) -> tuple[Singles, Weights]:
    """Return random starting weights as one vector, and as views into it."""
    summary, first, second = widths

    def drawn(gain: float, *shape: int) -> np.ndarray:
        return rng.normal(0, gain / shape[0] ** 0.5, shape)

    parts = [
        drawn(0.7, day, summary),
        drawn(0.35, summary, first),
        drawn(0.7, slot, first),
        np.zeros((HOURS, first)),
        drawn(1.0, first, second),
        np.zeros(second),
        drawn(0.3, second),
        np.zeros((summary, HOURS)),
        np.zeros(slot),
        np.zeros((day, HOURS)),
    ]
    flat = np.concatenate(parts, axis=None, dtype=np.float32)
    pieces = np.split(flat, np.cumsum([part.size for part in parts])[:-1])
    return flat, Weights(*(piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)))
