"""Keeping users' text as text in files that a spreadsheet will open."""

import re

# A spreadsheet runs a CSV cell that starts with one of these. An apostrophe in front stops it.
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA_START.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text
