import pytest

from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_files


@pytest.fixture
def read(tmp_path):
    """Write contents (text, bytes, or a dict of them by file name) and read them as a user's files."""

    def write_and_read(contents, *, default_zone=None, need_target=True, **options):
        paths = []
        for name, content in (contents if isinstance(contents, dict) else {"data.csv": contents}).items():
            paths.append(tmp_path / name)
            paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files(paths, ReadOptions(**options), default_zone=default_zone, need_target=need_target)

    return write_and_read


@pytest.fixture
def values():
    """A column as {"2024-01-15 00:00": value}, by UTC start, without blanks. Times must not repeat."""

    def by_start(readings, name="load"):
        rows = readings.columns[name].dropna().sort_values("time")
        assert rows["time"].is_unique
        return dict(zip(rows["time"].dt.strftime("%Y-%m-%d %H:%M"), rows["value"], strict=True))

    return by_start
