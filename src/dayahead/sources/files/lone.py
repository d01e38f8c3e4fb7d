"""The target of files in which no column's name tells one."""

from collections.abc import Collection

import numpy as np

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.files.doubts import column_option
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.meanings import subject_of
from dayahead.sources.files.names import listed
from dayahead.sources.files.units import unit_in


def take_lone_columns(drafts: list[Draft], wanted: Collection[str]) -> None:
    """A file's only column is a target: the one that it speaks of, else the one `wanted`, else load."""
    lone = [draft for draft in drafts if draft.choice.lone]
    alike = len({draft.choice.lone for draft in lone}) == 1
    for draft in lone:
        column = str(draft.choice.lone)
        target = _spoken_of(draft, column)
        if target is None and alike and len(wanted) == 1:
            (target,) = wanted
        elif target is None and alike and np.nanmin(draft.values[column]) >= 0:
            target = "load"
        if target:
            other = column_option("price" if target == "load" else "load", column)
            draft.choice.targets[target] = draft.choice.further.pop(column)
            draft.table.how.append(f"its only column taken as {target} (otherwise give {other})")
    if not any(draft.choice.targets for draft in drafts):
        columns = dict.fromkeys(c for draft in drafts for c in (*draft.values, *draft.choice.left_out))
        raise InputError(
            f"{drafts[0].name}: no column is plainly a load or a price among {listed(columns)}; "
            "name one with --column load=NAME or --column price=NAME"
        )


def _spoken_of(draft: Draft, column: str) -> str | None:
    unit = draft.table.unit_of(column)
    by_unit = next((target for target in TARGETS[::-1] if unit_in(unit, target)), None)
    first_row = " ".join(map(str, draft.table.cells.iloc[0]))  # may name the variable
    return by_unit or subject_of(first_row) or subject_of(f"{draft.table.title} {draft.name}")
