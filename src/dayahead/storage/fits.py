"""A model's fit as files of plain data, so that the month's later days need not fit again.

Nothing is unpickled. A file holds arrays and a JSON outline, and loading builds only numbers, text,
containers and the dataclasses and named tuples that the model lists.
"""

import contextlib
import io
import json
import math
import os
import shutil
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, fields, is_dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from dayahead.errors import StorageError
from dayahead.storage.atomic import write_bytes
from dayahead.storage.keys import digest

ALIGNMENT = 64  # bytes
UNREADABLE = (
    OSError,
    ValueError,
    KeyError,
    IndexError,
    TypeError,
    EOFError,
    RecursionError,
    zipfile.BadZipFile,
)
# Parts in use, by file and its time of change. Models that get one object also share the work done with it.
_LOADED: WeakValueDictionary[tuple[Path, int], Any] = WeakValueDictionary()


@dataclass(frozen=True)
class FitStore:
    """One model's newest fits. Parts are named by their content, so what a family shares is there once."""

    folder: Path  # a month's, named so that earlier months sort first
    recipe: str  # the digest of the code and the settings
    allowed: tuple[type, ...]
    writes: bool = True
    keep_from: str | None = None  # saving deletes the months before this one, by default the folder's own

    def load(self, key: str) -> Any:
        """The fit on the view with this digest, or None if it is absent or damaged."""
        try:
            index = json.loads(_used(self._index(key)))
            parts = [self._part(name) for name in index["parts"]]
            return tuple(parts) if index["several"] else parts[0]
        except UNREADABLE:
            return None

    def save(self, key: str, fitted: Any) -> None:
        """A fit that cannot be written only costs the next run its time."""
        if not self.writes:
            return
        several, names = type(fitted) is tuple, []
        with contextlib.suppress(StorageError, OSError):
            for part in fitted if several else [fitted]:
                data = packed(part, self.allowed)
                names.append(digest(data))
                write_bytes(self.folder / f"{names[-1]}.npz", data)
            write_bytes(self._index(key), json.dumps({"several": several, "parts": names}).encode())
            for month in self.folder.parent.iterdir():
                if month.name < (self.keep_from or self.folder.name):
                    shutil.rmtree(month, ignore_errors=True)

    def _index(self, key: str) -> Path:
        return self.folder / f"{digest(self.recipe, key)}.json"

    def _part(self, name: str) -> Any:
        if not str(name).isalnum():
            raise ValueError("damaged")
        path = self.folder / f"{name}.npz"
        if type(part := _LOADED.get((path, path.stat().st_mtime_ns))) in self.allowed:
            return part
        if digest(data := _used(path)) != name:
            raise ValueError("damaged")
        if is_dataclass(part := unpacked(data, self.allowed)):
            _LOADED[path, path.stat().st_mtime_ns] = part
        return part


def _used(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        os.utime(path)  # for pruning by last use
    return path.read_bytes()


def packed(value: Any, allowed: Iterable[type]) -> bytes:
    classes = set(allowed)
    buffer = bytearray()  # of all the arrays: a zip file's entry for each would take longer than its bytes

    def stored(array: np.ndarray) -> dict[str, Any]:
        if array.dtype.hasobject:
            raise TypeError("an array of objects cannot be stored")
        buffer.extend(bytes(-len(buffer) % ALIGNMENT))
        order: Literal["F", "C"] = "F" if np.isfortran(array) else "C"
        layout = {"at": len(buffer), "dtype": array.dtype.str, "shape": array.shape, "order": order}
        buffer.extend(array.tobytes(order))
        return layout

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            if isinstance(item, np.ndarray) and _is_triangular(item):
                halves = item.reshape(len(item), -1).take(_lower_half(item.shape[1]), axis=1)
                return {"triangles": stored(halves), "size": item.shape[1]}
            return {"array": stored(np.asarray(item)), "scalar": isinstance(item, np.generic)}
        if isinstance(item, pd.DataFrame):
            return {"frame": [[name, outline(column.array)] for name, column in item.items()]}
        if isinstance(item, pd.arrays.DatetimeArray):
            return {"times": outline(item.tz_convert(None).to_numpy())}
        if isinstance(item, pd.Categorical):
            return {"codes": outline(item.codes), "categories": item.categories.tolist()}
        if isinstance(item, pd.arrays.NumpyExtensionArray):
            return outline(item.to_numpy())
        if type(item) is date:
            return {"date": item.isoformat()}
        if type(item) in classes:
            names = getattr(item, "_fields", None) or [field.name for field in fields(item)]
            return {"class": type(item).__name__, "fields": {n: outline(getattr(item, n)) for n in names}}
        if type(item) is dict:
            return {"dict": [[outline(key), outline(entry)] for key, entry in item.items()]}
        if type(item) in (list, tuple):
            return {type(item).__name__: [outline(entry) for entry in item]}
        if item is None or type(item) in (bool, int, float, str):
            return item
        raise TypeError(f"{type(item).__name__} is not among the model's stored classes")

    text, file = json.dumps(outline(value)), io.BytesIO()
    arrays, outlined = (np.frombuffer(part, np.uint8) for part in (buffer, text.encode()))
    np.savez(file, arrays, outline=outlined, allow_pickle=False)
    return file.getvalue()


def unpacked(data: bytes, allowed: Iterable[type]) -> Any:
    classes: dict[str, Any] = {cls.__name__: cls for cls in allowed}
    arrays = np.load(io.BytesIO(data), allow_pickle=False)
    buffer = arrays["arr_0"]

    def loaded(layout: dict[str, Any]) -> np.ndarray:
        flat = np.frombuffer(buffer, layout["dtype"], math.prod(layout["shape"]), layout["at"])
        return flat.reshape(layout["shape"], order=layout["order"])

    def built(item: Any) -> Any:
        match item:
            case {"array": layout, "scalar": scalar}:
                return loaded(layout)[()] if scalar else loaded(layout)
            case {"triangles": layout, "size": size}:
                whole = np.zeros((layout["shape"][0], size * size), layout["dtype"])
                for matrix, half in zip(whole, loaded(layout), strict=True):
                    matrix[_lower_half(size)] = half
                return whole.reshape(-1, size, size)
            case {"class": name, "fields": dict(own)}:
                return classes[name](**{field: built(entry) for field, entry in own.items()})
            case {"frame": columns}:
                return pd.DataFrame({name: built(column) for name, column in columns}, copy=False)
            case {"times": times}:
                return pd.DatetimeIndex(built(times), tz="UTC")
            case {"codes": codes, "categories": categories}:
                return pd.Categorical.from_codes(built(codes), categories)
            case {"date": day}:
                return date.fromisoformat(day)
            case {"dict": pairs}:
                return {built(key): built(entry) for key, entry in pairs}
            case {"list": entries}:
                return [built(entry) for entry in entries]
            case {"tuple": entries}:
                return tuple(built(entry) for entry in entries)
        return item

    return built(json.loads(arrays["outline"].tobytes()))


def _is_triangular(array: np.ndarray) -> bool:
    """Return whether this is a stack of lower triangular matrices, which are most of a regression's bytes."""
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not array.flags.c_contiguous or not array.size:
        return False
    return not np.triu(np.any(array, axis=0), 1).any()


@lru_cache(maxsize=8)
def _lower_half(size: int) -> np.ndarray:
    return np.flatnonzero(np.tri(size))
