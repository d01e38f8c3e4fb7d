"""The line that opens a first run: all that it will fetch, and how long that takes."""

from collections.abc import Iterable, Sequence

from dayahead.errors import DayaheadError
from dayahead.sources.base import Order
from dayahead.sources.registry import KEYS, connector
from dayahead.sources.transport import mirror
from dayahead.sources.transport.progress import QUIET_SECONDS, in_words, opening_of_run
from dayahead.sources.transport.service import Workload

MOST_SERIES_NAMED = 6


def foretell(series: Iterable[Sequence[Order]]) -> None:
    """Takes each series' orders, one for each of its routes. The first download to start says the line."""
    orders = [_likely(routes) for routes in series]
    each = workloads(orders)
    total = Workload(sum(own.requests for own in each), sum(own.seconds for own in each))
    names = [order.name for order, own in zip(orders, each, strict=True) if own.requests]
    if total.seconds < QUIET_SECONDS or len(names) < 2:
        return
    more = f" and {len(names) - MOST_SERIES_NAMED} more" if len(names) > MOST_SERIES_NAMED else ""
    opening_of_run(orders[0].raw.parent, orders[0].now)[:] = [
        f"To fetch for {orders[0].market.name}: {', '.join(names[:MOST_SERIES_NAMED])}{more}; "
        f"{in_words(total)}. What has arrived is kept if you interrupt."
    ]


def workloads(orders: Sequence[Order]) -> list[Workload]:
    """Of orders that are carried out in turn."""
    each = []
    counted: set[tuple[str, str]] = set()
    for order in orders:
        source = (order.market.operator, order.market.area)
        try:
            module = connector(order.market)
            shares_files = getattr(module, "ONE_FILE_FOR_ALL", False) and source in counted
            workload = getattr(module, "workload", None)
            asks = not mirror.is_folder(order) and not shares_files
            each.append(workload(order) if workload and asks else Workload())
        except DayaheadError:  # which the download will report
            each.append(Workload())
        counted.add(source)
    return each


def _likely(routes: Sequence[Order]) -> Order:
    """The first route that does not lack a key."""
    return next((order for order in routes if order.key or order.market.operator not in KEYS), routes[0])
