"""Day-ahead electricity load and price forecasts."""

from typing import TYPE_CHECKING, Any

from dayahead import _moved
from dayahead.core import zone_rules

if TYPE_CHECKING:
    from dayahead.api import backtest, forecast, read

__all__ = ["backtest", "forecast", "read"]
_moved.install()
zone_rules.use_newest_rules()


def __getattr__(name: str) -> Any:
    # On demand, so that `dayahead --help` does not wait for pandas.
    if name in __all__:
        from dayahead import api

        return getattr(api, name)
    raise AttributeError(f"module 'dayahead' has no attribute {name!r}")
