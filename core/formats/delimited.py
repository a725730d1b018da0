"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import PlotScoutError, listing, warn
from ..geo.layer import Layer, as_column, unique_names
from ..geo.projections import parse_crs
from ..geo.text_numbers import is_missing

SUFFIXES = (".csv", ".tsv", ".txt")
_PROJECTED = ("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"), ("x_coord", "y_coord")
_GEOGRAPHIC = ("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat")
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]\d+)?", re.ASCII)


def read_table(
    path: str | os.PathLike[str],
    *,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Layer:
    """Read a CSV file of points, for any parameter that takes a layer.

    The separator, the encoding, the decimal mark and the header row are recognised. Without `x`
    and `y`, the coordinates are fields with names such as x and y, or longitude and latitude.
    The latter are taken as WGS 84 unless `crs`, such as "EPSG:3067", says otherwise.
    """
    file = Path(path)
    lines, rows = _rows(_decode(file, encoding), file)
    names = unique_names(name.strip() or "unnamed" for name in rows[0])
    columns = {name: as_column(values) for name, values in zip(names, zip(*rows[1:]))}
    table = Layer(file.stem, columns, ids=np.array(lines[1:]), decimal=decimal)
    pairs = (
        [(x, y)] if x and y else [p for p in _PROJECTED + _GEOGRAPHIC if all(map(table.find, p))]
    )
    if not pairs:
        raise PlotScoutError(
            f"{file.name} has no fields named x and y, or longitude and latitude; it has "
            f"{listing(names, 30)}. "
            "Name them with plotscout.read_table(path, x=..., y=..., crs=...)."
        )
    if not crs:
        pairs.sort(key=lambda pair: pair not in _GEOGRAPHIC)
    table = replace(table, decimal=decimal or _decimal_mark(table))
    return replace(
        table,
        columns={name: _typed(column, table.decimal) for name, column in columns.items()},
        xy=_coordinates(table, pairs[0], file),
        crs=parse_crs(crs or ("EPSG:4326" if pairs[0] in _GEOGRAPHIC else None)),
        source=(str(file), None),
    )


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


def _decode(file: Path, encoding: str | None) -> str:
    data = file.read_bytes()
    if not encoding and data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif not encoding and data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif not encoding and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8-sig").rstrip("\x1a")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise PlotScoutError(
                f"{file.name} cannot be read as {encoding} ({error}). Save it as UTF-8."
            ) from error
    warn(
        f"{file.name} is not UTF-8 and is read as Windows-1252. Its numbers are safe. If its text "
        "looks wrong, name its code page: plotscout.read_table(path, encoding=...)."
    )
    return data.decode("cp1252", errors="replace")


def _rows(text: str, file: Path) -> tuple[list[int], list[list[str]]]:
    """Return the line numbers and values of the header and of the rows below it."""
    try:
        separator = max(";\t|,", key=lambda mark: _regularity(_split(text[:50_000], mark)))
        numbered = _split(text, separator)
    except csv.Error as error:
        raise PlotScoutError(
            f"{file.name} is not a CSV table ({error}). Save it as one."
        ) from error
    filled = [sum(bool(value.strip()) for value in row) for _, row in numbered[:50]]
    start = next((i for i, count in enumerate(filled) if count > max(1, max(filled) / 2)), None)
    if start is None or start + 1 == len(numbered):
        raise PlotScoutError(
            f"{file.name} holds no table. It needs a header and rows, with values separated by "
            "commas, semicolons or tabs."
        )
    header = numbered[start][1]
    width = max(i for i, name in enumerate(header) if name.strip()) + 1
    body = [(line, row) for line, row in numbered[start + 1 :] if row != header]
    long = [line for line, row in body if "".join(row[len(header) :]).strip()]
    if long:
        raise PlotScoutError(
            f"Line {listing(long, 5)} of {file.name} has more values than the {width} in its "
            "header. If it has decimal commas, save it with semicolons between the values."
        )
    kept = [numbered[start], *body]
    return [line for line, _ in kept], [(row + [""] * width)[:width] for _, row in kept]


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if "".join(row).strip()]


def _regularity(numbered: list[tuple[int, list[str]]]) -> int:
    """Count the rows that have the commonest number of values, if that is more than one."""
    return max(Counter(len(row) for _, row in numbered if len(row) > 1).values(), default=0)


def _coordinates(table: Layer, fields: tuple[str, str], file: Path) -> Floats:
    xy = np.column_stack([table.numbers(name) for name in fields])
    xy[np.isnan(xy).any(axis=1)] = np.nan
    others = np.nansum(xy[:-1], axis=0)
    if len(xy) > 3 and (xy[:-1] != xy[-1]).any(axis=1).all() and np.allclose(xy[-1], others, 1e-7):
        raise PlotScoutError(
            f"Line {table.ids[-1]} of {file.name} is the sum of the lines above it, not a point. "
            "Delete that row of totals."
        )
    return xy


def _decimal_mark(table: Layer) -> str | None:
    """Return a comma if the file clearly has decimal commas, so that 1.234 is then a thousand."""
    sample = "\n".join("\n".join(column[:1000]) for column in table.columns.values())
    clear = r"^\s*-?(\d+{0}(\d{{1,2}}|\d{{4,}})|(0|\d{{4,}}){0}\d+)\s*$"
    comma, point = (re.search(clear.format(mark), sample, re.MULTILINE) for mark in (",", r"\."))
    return "," if comma and not point else None


def _typed(column: Any, decimal: str | None) -> Any:
    """Turn text into numbers only where that changes no value, so that an id like 007 survives."""
    values = [value.strip() for value in column]
    given = [value for value in values if not is_missing(value)]
    if given and all(map(_WHOLE.fullmatch, given)):
        return as_column([None if is_missing(value) else int(value) for value in values])
    if given and decimal != "," and all(map(_DECIMAL.fullmatch, given)):
        return as_column([None if is_missing(value) else float(value) for value in values])
    return as_column([value or None for value in values])
