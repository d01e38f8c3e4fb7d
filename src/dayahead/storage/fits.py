"""A model's fit as files of plain data, so that the month's later days need not fit again.

Nothing is unpickled. A file holds arrays and a JSON outline, and loading builds only numbers, text,
containers and the dataclasses and named tuples that the model lists.
"""

import contextlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from dayahead.errors import StorageError
from dayahead.storage.atomic import write_bytes
from dayahead.storage.keys import digest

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


@dataclass(frozen=True)
class FitStore:
    """One model's newest fits. Parts are named by their content, so what a family shares is there once."""

    folder: Path  # a month's, named so that earlier months sort first; saving deletes those
    recipe: str  # the digest of the code and the settings
    allowed: tuple[type, ...]
    writes: bool = True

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
                if month.name < self.folder.name:
                    shutil.rmtree(month, ignore_errors=True)

    def _index(self, key: str) -> Path:
        return self.folder / f"{digest(self.recipe, key)}.json"

    def _part(self, name: str) -> Any:
        if not str(name).isalnum() or digest(data := _used(self.folder / f"{name}.npz")) != name:
            raise ValueError("damaged")
        return unpacked(data, self.allowed)


def _used(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        os.utime(path)  # for pruning by last use
    return path.read_bytes()


def packed(value: Any, allowed: Iterable[type]) -> bytes:
    classes = set(allowed)
    arrays: list[Any] = []

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            arrays.append(item)
            return {"array": len(arrays) - 1, "scalar": isinstance(item, np.generic)}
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
    np.savez(file, *arrays, outline=np.frombuffer(text.encode(), np.uint8), allow_pickle=False)
    return file.getvalue()


def unpacked(data: bytes, allowed: Iterable[type]) -> Any:
    classes: dict[str, Any] = {cls.__name__: cls for cls in allowed}
    arrays = np.load(io.BytesIO(data), allow_pickle=False)

    def built(item: Any) -> Any:
        match item:
            case {"array": number, "scalar": scalar}:
                return arrays[f"arr_{number}"][()] if scalar else arrays[f"arr_{number}"]
            case {"class": name, "fields": dict(own)}:
                return classes[name](**{field: built(entry) for field, entry in own.items()})
            case {"dict": pairs}:
                return {built(key): built(entry) for key, entry in pairs}
            case {"list": entries}:
                return [built(entry) for entry in entries]
            case {"tuple": entries}:
                return tuple(built(entry) for entry in entries)
        return item

    return built(json.loads(arrays["outline"].tobytes()))
