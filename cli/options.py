"""Arguments that several commands share."""

import os
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer


def fraction(text: Any) -> float:
    """0.1, or 10%."""
    try:
        text = str(text).strip()
        return float(Decimal(text[:-1]) / 100) if text.endswith("%") else float(text)
    except (ArithmeticError, ValueError):
        raise typer.BadParameter(f"{text!r} is not a number such as 0.1 or 10%") from None


def _yearly(text: str) -> Any:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not one number, or one per year with commas"
        ) from None
    return values if len(values) > 1 else values[0]


def share_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=fraction, metavar="G", help=help)


Source = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A JSON file, a workbook, a folder of CSV tables or a bundled name.",
    ),
]
Horizon = Annotated[int | None, typer.Option(metavar="YEARS", help="Set or override the horizon.")]
Interest = Annotated[
    float | None,
    typer.Option(parser=fraction, metavar="RATE", help="Set or override the interest: 0.1 or 10%."),
]
FecLimit = Annotated[
    object | None,
    typer.Option(
        parser=_yearly,
        metavar="FEC",
        help="Set or override the limit: 0.5, or 0.5,0.45,0.4 by year.",
    ),
]
Budget = Annotated[
    object | None,
    typer.Option(
        parser=_yearly, metavar="AMOUNT", help="Set or override the yearly budget, in the same way."
    ),
]
Gap = Annotated[
    float | None,
    share_option(help="Stop at this proven gap. Default: 1e-6, or 1e-4 above 1,000 item-years."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--out", metavar="FILE", help="Write .json, .csv, .xlsx or .html. May be repeated."
    ),
]


def settings(horizon: Any, interest: Any, fec_limit: Any, budget: Any) -> dict[str, Any]:
    return {"horizon": horizon, "interest_rate": interest, "fec_limit": fec_limit, "budget": budget}


def require_outputs(paths: Sequence[Path], suffixes: Sequence[str], *inputs: Any) -> None:
    """Refuse before the work is done, and never write over an input."""
    from ..instances import InputError
    from ..instances.tables.reader import is_table_of

    for path in paths:
        if suffixes and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: the name must end in {', '.join(suffixes)}")
        for source in map(Path, filter(None, inputs)):
            if (
                path.exists()
                and source.exists()
                and (path.samefile(source) or is_table_of(path, source))
            ):
                raise InputError(f"{path}: it is an input; choose another name for the output")
        if suffixes and path.is_dir():
            raise InputError(f"{path}: cannot write it: it is a folder")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path}: cannot write it: {folder} is not a writable folder")
