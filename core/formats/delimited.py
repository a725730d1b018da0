"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from pathlib import Path

from ..errors import PlotScoutError
from ..geo.layer import Layer

SUFFIXES = (".csv", ".tsv", ".txt")
# The rows that are not blank, each with its number in the file.
Rows = list[tuple[int, list[str]]]


def read_rows(file: Path, encoding: str | None) -> tuple[Rows, tuple[str, ...]]:
    """Return a file's rows, whatever its separator and encoding, and any warnings."""
    text, notes = _decode(file, encoding)
    try:
        separator = max(";\t|,", key=lambda mark: _regularity(_split(text[:50_000], mark)))
        return _split(text, separator), notes
    except csv.Error as error:
        raise PlotScoutError(
            f"{file.name} is not a CSV table ({error}). Save it as one."
        ) from error


def write_csv(path: Path, layer: Layer) -> None:
    """Write a layer's fields for a spreadsheet, in UTF-8 with the mark that Excel needs."""
    if layer.xy is not None and not (layer.find("x") and layer.find("y")):
        layer = layer.with_columns({"x": layer.xy[:, 0], "y": layer.xy[:, 1]})
    rows = [list(layer.columns), *zip(*map(layer.values, layer.columns))]
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def _as_text(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    formula = isinstance(value, str) and re.match(r"\s*([=@]|[+-](?![\d.,\s]*$))", value)
    return f"'{value}" if formula else value


def _decode(file: Path, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    data = file.read_bytes()
    if not encoding and data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif not encoding and data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif not encoding and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8-sig").rstrip("\x1a"), ()
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise PlotScoutError(
                f"{file.name} cannot be read as {encoding} ({error}). Save it as UTF-8."
            ) from error
    note = (
        f"{file.name} is not UTF-8 and is read as Windows-1252. Its numbers are safe. If its text "
        "looks wrong, name its code page: plotscout.read_table(path, encoding=...)."
    )
    return data.decode("cp1252", errors="replace"), (note,)


def _split(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if "".join(row).strip()]


def _regularity(numbered: Rows) -> int:
    """Count the rows that have the commonest number of values, if that is more than one."""
    return max(Counter(len(row) for _, row in numbered if len(row) > 1).values(), default=0)
