"""Compare and quote the names that people give to files and columns."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache

from dayahead.errors import InputError


def key(name: object) -> str:
    """Return a name without its case and its spare spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """Return the words of `SpotPriceEUR`, `DA_LMP` or `Preço (€)`, in lower case and without accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return frozenset(re.findall(r"[^\W\d_]+", f"{plain} {spaced}".casefold()))


def squeezed(name: str) -> str:
    """Return only the letters and digits, so that `DA_LMP` and `Da Lmp` are one name."""
    return re.sub(r"[\W_]+", "", key(name))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


def find(name: str, among: Iterable[str]) -> str | None:
    names = list(among)
    return name if name in names else next((other for other in names if key(other) == key(name)), None)


def quoted(text: object) -> str:
    """Quote a user's text, short and safe for one line of a message."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def listed(names: Iterable[object], most: int = 20) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Put the file's name before whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check its permissions") from None
