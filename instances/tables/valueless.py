"""Finding a workbook's cells that hold an error, or a formula that was never calculated.

Calamine reads them as empty, and an empty size or limit would silently take its default.
"""

import io
import re
import struct
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

Cells = Iterator[tuple[int, int]]
"""Rows and columns, counted from 0."""

_IN_XLSX = re.compile(
    rb'<c r="([A-Z]+)(\d+)"[^>]*?(?: t="e"[^>]*>|(?<!/)>'
    rb"<f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)"
)
# Records of Microsoft's [MS-XLS]: the start of a worksheet, and a BoolErr or a Formula record
# whose value is an error. The groups hold the row and the column.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_IN_XLS = re.compile(
    rb"\x05\x02\x08\x00(....)...\x01|\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def valueless_cells(raw: bytes, names: list[str], name: str) -> Cells:
    """Those of the sheet `name`, in a workbook that has these bytes and these sheets."""
    if not raw.startswith(b"PK"):
        sheets = raw.split(_XLS_SHEET)[1:]
        matches = _IN_XLS.finditer(dict(zip(names, sheets, strict=False)).get(name, b""))
        return (struct.unpack("<HH", match[1] or match[2]) for match in matches)
    archive = ZipFile(io.BytesIO(raw))
    if "content.xml" in archive.namelist():
        return _in_ods(archive.read("content.xml"), name)
    return _in_xlsx(_sheet_xml(archive, name))


def _in_xlsx(xml: bytes) -> Cells:
    if b"<f" not in xml and b't="e"' not in xml:
        return
    for match in _IN_XLSX.finditer(xml):
        if b't="str"' not in match[0]:  # A formula may well yield empty text.
            column = 0
            for letter in match[1]:
                column = 26 * column + letter - ord("A") + 1
            yield int(match[2]) - 1, column - 1


def _sheet_xml(archive: ZipFile, name: str) -> bytes:
    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _in_ods(xml: bytes, name: str) -> Cells:
    if b":formula=" not in xml:
        return
    sheet = next(
        t for t in fromstring(xml).iter(f"{_TABLE}table") if t.get(f"{_TABLE}name") == name
    )
    row = 0
    for line in sheet.iter(f"{_TABLE}table-row"):
        column = 0
        for cell in line:
            kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
            if cell.get(f"{_TABLE}formula") and ("error" in kinds or not (kinds or len(cell))):
                yield row, column
            column += _repeats(cell, "columns")
        row += _repeats(line, "rows")


def _repeats(element: Element, direction: str) -> int:
    return int(element.get(f"{_TABLE}number-{direction}-repeated", 1))
