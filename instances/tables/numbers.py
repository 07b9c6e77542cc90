"""Numbers as they are written in different countries."""

import re
from collections.abc import Iterable
from decimal import Decimal

_DECORATION = re.compile(r"^(?:R\$|US\$|[$€£])|(?:R\$|[$€£])$|^'")
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"\d+|0[.,]\d+|\d+[.,](?:\d\d?|\d{4,})", re.ASCII)
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def _bare(text: str) -> tuple[str, bool]:
    """Without currency sign, percent sign or spaces between thousands; and if it was a percent."""
    text = _DECORATION.sub("", text.replace("\u2212", "-")).strip()
    return _SPACED_GROUPS.sub("", text.removesuffix("%").strip()), text.endswith("%")


def decimal_marks(texts: Iterable[str], *, whole: bool = False) -> set[str]:
    """The decimal marks that these numbers show beyond doubt."""
    marks = set()
    for text in texts:
        bare, _ = _bare(text)
        fitting = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(bare)]
        if len(fitting) == 1:
            marks.add(fitting[0])
        elif whole and _EITHER.fullmatch(bare) and not bare.endswith("000"):
            marks.add("." if "," in bare else ",")
    return marks


def is_ambiguous(text: str) -> bool:
    """Whether it is like 1.234, whose mark may set off decimals or thousands."""
    return bool(_EITHER.fullmatch(_bare(text)[0]))


def parse_number(text: str, decimal_mark: str | None) -> float:
    """`decimal_mark` settles an ambiguous number. Raises ValueError with the cause."""
    if _PLAIN.fullmatch(text):  # Most cells, and several times quicker.
        return float(text.replace(",", "."))
    bare, percent = _bare(text)
    fitting = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(bare)]
    if not fitting:
        raise ValueError(f"{text!r} is not a number")
    if _EITHER.fullmatch(bare):
        if decimal_mark is None:
            raise ValueError(
                f"{text!r} is ambiguous: write {re.sub('[.,]', '', bare)} if the mark sets off "
                f"thousands, or {bare}0 if it is a decimal mark"
            )
        fitting = [decimal_mark]
    plain = bare.replace("," if fitting[0] == "." else ".", "").replace(",", ".")
    return float(Decimal(plain) / 100) if percent else float(plain)
