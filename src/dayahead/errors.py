"""Errors meant for users: each message names the cause and the remedy, and needs no traceback."""


class DayaheadError(Exception):
    """The run failed."""

    exit_status = 1


class InputError(DayaheadError):
    """An option, a setting or a file is wrong."""

    exit_status = 2


class MissingFile(InputError):
    """A file that was named does not exist."""


class MissingKey(InputError):
    """A service needs a key, and none was given."""


class DownloadError(DayaheadError):
    """An operator's service did not deliver."""


class NeverRecorded(DownloadError):
    """An input exists only where runs have recorded it, and none has. A forecast does not count on it."""


class StorageError(DayaheadError):
    """A stored file cannot be read or written."""


class ModelError(DayaheadError):
    """A model cannot give this forecast."""


class NotEnoughHistory(ModelError):
    """Too few days are visible at the cut-off."""


class DayaheadWarning(UserWarning):
    """The Python API gave a result, but left something out or has doubts about it."""
