"""Where the calendar differs from the law's."""

import pytest

from dayahead.core.calendar import holidays_in


@pytest.mark.parametrize(
    ("country", "off", "working"),
    [
        ("CA-ON", ["2022-08-01", "2023-08-07", "2026-08-03"], ["2022-08-08"]),
        ("CA-QC", ["2026-06-24"], ["2026-08-03"]),
        ("US", ["2026-05-25", "2026-11-26"], ["2026-10-12", "2026-11-11", "2023-11-10"]),
        ("us-ny", ["2026-07-03"], ["2026-10-12", "2026-11-11"]),
        ("ES", ["2002-01-01", "2002-03-29", "2002-12-06", "2026-12-08"], ["2002-03-27", "2026-04-02"]),
        ("ES-MD", ["2026-04-02", "2026-11-02", "2026-12-07"], []),
    ],
)
def test_days_off(country, off, working):
    found = [day for day in off + working if day in holidays_in(country, int(day[:4])).astype(str)]
    assert found == off
