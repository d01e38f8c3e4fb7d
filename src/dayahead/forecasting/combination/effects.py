"""How each of the signs bears on an error, as `benchmarks/tune_intervals.py` fitted it to earlier years.

A pair is the effect on the logarithm of the error's size, then on its lean: more above, and less below.
The lead's is 1 by design, since that sign is itself the growth that the window shows.
"""

from dayahead.core.names import Target

EFFECTS: dict[Target, dict[str, tuple[float, float]]] = {
    "load": {
        "hour": (1.00, 0.00),
        "lead": (1.00, 0.00),
        "errors lately": (0.36, 0.00),
        "errors lately at the hour": (0.22, 0.00),
        "crowded level": (-0.13, 0.00),
        "disagreement": (0.06, 0.00),
        "unusual": (0.06, 0.01),
        "weekend": (-0.08, 0.00),
        "holiday": (0.18, -0.02),
        "beside a holiday": (0.17, 0.00),
        "last saw a holiday": (0.01, 0.00),
        "year's end": (0.22, 0.00),
    },
    "price": {
        "hour": (0.46, 0.04),
        "lead": (1.00, 0.00),
        "errors lately": (0.18, 0.07),
        "errors lately at the hour": (0.25, 0.04),
        "level": (-0.06, -0.02),
        "extreme level": (-0.22, 0.03),
        "crowded level": (-0.36, 0.07),
        "near zero": (-0.41, 0.09),
        "below zero": (-0.22, 0.27),
        "disagreement": (0.07, -0.01),
        "change": (0.11, 0.00),
        "unusual": (0.10, -0.06),
        "above usual": (-0.05, -0.02),
        "ramp": (0.10, 0.10),
        "swing": (0.20, -0.01),
        "weekend": (-0.01, -0.10),
        "holiday": (0.10, -0.03),
        "beside a holiday": (-0.01, 0.01),
        "last saw a holiday": (0.09, 0.07),
        "year's end": (0.10, 0.13),
    },
}
