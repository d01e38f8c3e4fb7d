from types import SimpleNamespace

import numpy as np
import pytest

from dayahead.sources.transport import rate_limits
from dayahead.sources.transport.service import Rate


@pytest.mark.parametrize("seed", range(3))
def test_turns_are_those_of_a_token_bucket(tmp_path, monkeypatch, seed):
    clock = SimpleNamespace(time=lambda: now)
    monkeypatch.setattr(rate_limits, "time", clock)
    now, tokens = 1e9, 4.0
    for pause in np.random.default_rng(seed).exponential(25, 40):
        now, tokens = now + pause, min(4, tokens + pause / 30)
        wait = max(0, (1 - tokens) * 30)
        assert rate_limits.reserve(tmp_path, [Rate(2, 60, burst=4)]) == pytest.approx(wait, abs=1e-4)
        now, tokens = now + wait, tokens + wait / 30 - 1
