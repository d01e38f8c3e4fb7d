"""Imports a model's module, which may need numba and a folder for its compiled kernels."""

import atexit
import os
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import ModuleType

from dayahead.errors import InputError

NO_CACHE_FOLDER = "no locator available"  # numba's words
_spare_folders: list[Path] = []


def keep_kernels_in(cache: Path) -> None:
    """Name a folder for numba, in case it can write neither beside the package nor in the user's cache."""
    _spare_folders[:] = [cache / "kernels"]


def import_model(name: str, module: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if error.name != "numba":
            raise
        raise InputError(
            f"The model {name} needs the package numba, which is not installed and has no wheel for Intel "
            "Macs. Install it, or choose other --models: the default ones do without."
        ) from None
    except RuntimeError as error:
        if NO_CACHE_FOLDER not in str(error):
            raise
    # The variable is for worker processes.
    os.environ["NUMBA_CACHE_DIR"] = sys.modules["numba"].config.CACHE_DIR = _writable_folder()
    return import_module(module)


def _writable_folder() -> str:
    for folder in _spare_folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    scratch = tempfile.mkdtemp(prefix="dayahead-kernels-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch
