"""The instance file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NotRequired

from pydantic import BeforeValidator, ConfigDict, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails
from typing_extensions import TypedDict

from ..disk import read_json, require_format, write_text
from ..errors import InputError, InvalidInstance, Place, dotted, listing, notify, suggestion
from ..model.instance import INSTANCE_FORMAT, Instance
from ..model.settings import Settings
from ..parts.records import Area, Commitment, Equipment, EquipmentType, Level, Parts, Section, Tie
from ..parts.slips import lost_levels

_closed = with_config(ConfigDict(extra="forbid", strict=True))


def _as_name(value: Any) -> Any:
    if type(value) is str:
        return value.strip()
    return str(value) if type(value) is int else value


# These classes fix the shape only. Values are left to the rules that all readers share.
Name = Annotated[str, BeforeValidator(_as_name)]


@_closed
class _Section(TypedDict):
    id: Name
    parent: NotRequired[Name | None]
    customers: Any
    base_rate: NotRequired[Any]
    area: NotRequired[Name | None]
    device: NotRequired[str | None]


@_closed
class _Level(TypedDict):
    name: Name
    cost: Any
    multiplier: Any


@_closed
class _Type(TypedDict):
    id: Name
    failure_rate: Any
    corrective_cost: Any
    levels: list[_Level]
    repair_hours: NotRequired[Any]


@_closed
class _Item(TypedDict):
    id: Name
    section: Name
    type: Name
    size: NotRequired[Any]
    failure_rate: NotRequired[Any]
    repair_hours: NotRequired[Any]
    location: NotRequired[Any]


@_closed
class _Area(TypedDict):
    id: Name
    fec_limit: NotRequired[Any]
    dec_limit: NotRequired[Any]


_Tie = TypedDict("_Tie", {"from": Name | None, "to": NotRequired[Name | None]})
_closed(_Tie)


@_closed
class _Commitment(TypedDict):
    equipment: Name
    year: Any
    level: Name


@_closed
class _Document(TypedDict):
    format: NotRequired[Any]
    name: NotRequired[Name]
    horizon: NotRequired[Any]
    interest_rate: NotRequired[Any]
    discounting: NotRequired[str]
    fec_limit: NotRequired[Any]
    budget: NotRequired[Any]
    sections: list[_Section]
    types: list[_Type]
    equipment: list[_Item]
    dec_limit: NotRequired[Any]
    repair_hours: NotRequired[Any]
    switching_hours: NotRequired[Any]
    areas: NotRequired[list[_Area] | None]
    ties: NotRequired[list[_Tie] | None]
    commitments: NotRequired[list[_Commitment] | None]


_SHAPES = {
    "sections": _Section,
    "types": _Type,
    "levels": _Level,
    "equipment": _Item,
    "areas": _Area,
    "ties": _Tie,
    "commitments": _Commitment,
}
_CAUSES = {
    "missing": "this required key is missing",
    "dict_type": "must be an object",
    "list_type": "must be a list",
    "string_type": "must be text",
}


def read_instance(path: Path, settings: Settings) -> Instance:
    raw = read_json(path)
    if isinstance(raw, dict):
        require_format(raw.get("format", INSTANCE_FORMAT), INSTANCE_FORMAT, path)
    try:
        document: dict[str, Any] = dict(TypeAdapter(_Document).validate_python(raw))
    except ValidationError as error:
        messages = [f"{path}: {dotted(e['loc'])}: {_cause(e)}" for e in error.errors()]
        raise InputError(listing(messages)) from None

    def describe(place: Place) -> str:
        where = settings.origin(place) or f"{path}: {dotted(place)}"
        if len(place) > 2 and place[2] != "id" and "id" in raw[place[0]][place[1]]:
            return f"{where} (id {raw[place[0]][place[1]]['id']!r})"
        return where

    document.pop("format", None)
    parts = _take_parts(document)
    if document.get("switching_hours", 0) is None:
        del document["switching_hours"]
    chosen = settings.over(document, parts, path)
    try:
        instance = Instance(**parts._asdict(), **chosen)
    except InvalidInstance as error:
        raise InputError(listing(error.located(describe))) from None
    for slip in lost_levels(instance.types, instance.equipment):
        notify(f"{path}: {slip}")
    return instance


def _take_parts(document: dict[str, Any]) -> Parts:
    """Leaves only the settings in `document`."""
    rows = {name: document.pop(name, None) or () for name in Parts._fields}
    return Parts(
        [Section(parent=row.pop("parent", None), **row) for row in rows["sections"]],
        [
            EquipmentType(**{**row, "levels": [Level(**level) for level in row["levels"]]})
            for row in rows["types"]
        ],
        [Equipment(**row) for row in rows["equipment"]],
        [Area(**row) for row in rows["areas"]],
        [Tie(row["from"], row.get("to")) for row in rows["ties"]],
        [Commitment(**row) for row in rows["commitments"]],
    )


def _cause(error: ErrorDetails) -> str:
    if error["type"] != "extra_forbidden":
        return _CAUSES.get(error["type"], error["msg"])
    place = error["loc"]
    shape = _SHAPES[str(place[-3])] if len(place) > 2 else _Document
    return "unknown key" + suggestion(str(place[-1]), shape.__annotations__)


def write_instance(instance: Instance, path: Path) -> None:
    """One record a line, so that files diff well."""
    tables = {
        "sections": map(_without_defaults, instance.sections),
        "types": (
            {**kind._asdict(), "levels": [level._asdict() for level in kind.levels]}
            for kind in instance.types
        ),
        "equipment": map(_without_defaults, instance.equipment),
        "areas": map(_without_defaults, instance.areas),
        "ties": ({"from": start, "to": end} for start, end in instance.ties),
        "commitments": (commitment._asdict() for commitment in instance.commitments),
    }
    dump = json.JSONEncoder(ensure_ascii=False).encode
    header = {"format": instance.format, **Settings.stored_in(instance)}
    parts = [f'  "{key}": {dump(value)}' for key, value in header.items()]
    for key, rows in tables.items():
        if getattr(instance, key):
            parts.append(f'  "{key}": [\n    ' + ",\n    ".join(map(dump, rows)) + "\n  ]")
    write_text(path, "{\n" + ",\n".join(parts) + "\n}\n")


def _without_defaults(record: Section | Equipment | Area) -> Mapping[str, Any]:
    values = record._asdict()
    for key, default in record._field_defaults.items():
        if values[key] == default:
            del values[key]
    return values
