"""Input that is valid, yet more often than not a mistake."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ..errors import MOST_PROBLEMS_SHOWN, suggestion
from .records import Equipment, EquipmentType


def lost_levels(types: Sequence[EquipmentType], equipment: Sequence[Equipment]) -> Iterator[str]:
    """Warnings of unused types that look like a level of another type, under a misspelt name."""
    in_use = {item.type for item in equipment}
    used = [kind for kind in types if kind.id in in_use]
    if not used:
        return
    usual = max(2, *(len(kind.levels) for kind in types))
    unused = (kind for kind in types if kind.id not in in_use)
    for stray in islice(unused, MOST_PROBLEMS_SHOWN):
        likeness = {kind.id: _likeness(stray, kind, usual) for kind in used}
        owner = max(likeness, key=likeness.__getitem__)
        if likeness[owner]:
            levels = ", ".join(repr(level.name) for level in stray.levels)
            yield (
                f"type {stray.id!r} has no equipment, and type {owner!r} lacks its level "
                f"{levels}; did you mean {owner!r}?"
            )
        elif len(stray.levels) == 1 and (hint := suggestion(stray.id, sorted(in_use))):
            yield f"type {stray.id!r} has one level and no equipment{hint}"


def _likeness(stray: EquipmentType, kind: EquipmentType, usual_levels: int) -> int:
    """A score of the signs that the two are halves of one type. Equal figures count double."""
    if {level.name for level in stray.levels} & {level.name for level in kind.levels}:
        return 0
    same_figures = stray[1:3] == kind[1:3]
    both_short = max(len(stray.levels), len(kind.levels)) < usual_levels
    one_idle_level = (min(x.cost for x in stray.levels) > 0) != (
        min(x.cost for x in kind.levels) > 0
    )
    return (
        2 * same_figures + bool(suggestion(stray.id, [kind.id])) + (both_short and one_idle_level)
    )
