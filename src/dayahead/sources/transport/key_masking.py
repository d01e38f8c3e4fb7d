"""Keeps keys out of messages, and out of the HTTP library's log, which quotes addresses and headers."""

import logging
from collections.abc import Iterable
from urllib.parse import quote, quote_plus

MASK = "***"
HTTP_LOGGERS = ("httpx", "httpcore.http11", "httpcore.http2", "httpcore.proxy")

_hidden_in_logs: set[str] = set()


def masked(text: str, keys: Iterable[str]) -> str:
    """Return the text with the keys masked, both as they are and as an address spells them."""
    for key in sorted(filter(None, keys), key=len, reverse=True):
        for spelling in (key, quote(key), quote(key, safe=""), quote_plus(key)):
            text = text.replace(spelling, MASK)
    return text


def hide_in_logs(keys: Iterable[str]) -> None:
    _hidden_in_logs.update(keys)
    for name in HTTP_LOGGERS:
        logging.getLogger(name).addFilter(_mask_record)


def _mask_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = masked(record.getMessage(), tuple(_hidden_in_logs)), None
    return True
