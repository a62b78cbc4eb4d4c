"""Tables of numbers with named columns, as spreadsheets save them and as people type them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ambimatch.errors import InputError
from ambimatch.files.text import read_text
from ambimatch.shapes import Real

LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
ANGLE_UNITS = {"deg": 1.0, "rad": 180 / math.pi}
TIME_UNITS = {"s": 1.0, "ms": 0.001}

Columns = Mapping[str, Mapping[str, float]]
"""The quantities to look for, each with the factors from its units to the first one."""

_SPELLINGS = {
    "azimuth": "az azi azim",
    "elevation": "el ele elev",
    "colatitude": "zenith zen",
    "radius": "r distance",
    "time": "t timestamp",
    "deg": "degree degrees degs grad",
    "rad": "radian radians",
    "m": "metre metres meter meters",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
}
_CANONICAL = {other: word for word, others in _SPELLINGS.items() for other in others.split()}
_IDLE_WORDS = {"in", "mic", "microphone", "capsule", "speaker", "head", "pos", "position"}
_GLUED = re.compile(
    r"\b(azimuth|elevation|radius|time|yaw|pitch|roll|[xyz])(?=(deg|rad|[cm]?m|m?s)\b)"
)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 200
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) *([a-z]*)", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u200b": "", "°": " deg", "º": " deg"})


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]


@dataclass(frozen=True)
class Table:
    """A table's rows under its header. Numbers are read on demand, a few columns at a time."""

    path: Path
    header: Sequence[str]
    rows: Sequence[Row]
    columns: Columns
    delimiter: str

    def has(self, *quantities: str) -> bool:
        found = {_heading(cell)[0] for cell in self.header}
        return found.issuperset(quantities)

    def near_misses(self) -> list[str]:
        """Return the ignored headings that look like one of the quantities that are absent."""
        absent = [name for name in self.columns if not self.has(name)]
        return [
            cell
            for cell in self.header
            if _heading(cell)[0] not in self.columns
            and any(get_close_matches(word, absent, cutoff=0.7) for word in _words(cell))
        ]

    def numbers(self, *quantities: str) -> Real:
        """Return (row, quantity) values, in metres, degrees and seconds."""
        places = [self._place(quantity) for quantity in quantities]
        texts = [[self._digits(row, *place) for place in places] for row in self.rows]
        self._check_decimal_marks(texts)
        values = np.array([[float(text.replace(",", ".")) for text in row] for row in texts])
        factors = [self.columns[q][unit] for q, (_, unit) in zip(quantities, places, strict=True)]
        return np.asarray(values.reshape(-1, len(quantities)) * factors)

    def _place(self, quantity: str) -> tuple[int, str]:
        units = self.columns[quantity]
        named = [(i, unit) for i, (name, unit) in enumerate(map(_heading, self.header))
                 if name == quantity]  # fmt: skip
        usable = [(i, unit) for i, unit in named if unit in units]
        if len(usable) == 1:
            return usable[0]
        if usable:
            twins = " and ".join(f'"{self.header[i]}"' for i, _ in usable)
            raise InputError(
                f"{self.path} gives {quantity} twice, as {twins}.", "Remove or rename one column."
            )
        choices = " or ".join(f"{quantity}_{unit}" for unit in units)
        raise InputError(
            f'{self.path}: the unit of the column "{self.header[named[0][0]]}" cannot be told.',
            f"Name it {choices}.",
        )

    def _digits(self, row: Row, index: int, unit: str) -> str:
        cell = row.cells[index] if index < len(row.cells) else ""
        match = _NUMBER.fullmatch(_plain(cell).removeprefix("'"))
        if (
            match
            and _CANONICAL.get(match[2], match[2]) in ("", unit)
            and math.isfinite(float(match[1].replace(",", ".")))
        ):
            return match[1]
        found = f'is "{cell[:40]}", not a number' if cell else "is empty"
        raise InputError(
            f'{self.path}, line {row.line}: "{self.header[index]}" {found}.',
            "Give a plain number in the column's unit, or remove the row.",
        )

    def _check_decimal_marks(self, texts: list[list[str]]) -> None:
        """Refuse a number such as 1,234 unless the rest of the table says how to read it."""
        marked = [(row.line, text, mark) for row, cells in zip(self.rows, texts, strict=True)
                  for text in cells for mark in ".," if mark in text]  # fmt: skip
        certain = {mark for _, text, mark in marked if not _COULD_BE_THOUSANDS.fullmatch(text)}
        if not certain:
            certain = {"," if self.delimiter == ";" else "."}
        for line, text, mark in marked:
            if _COULD_BE_THOUSANDS.fullmatch(text) and certain != {mark}:
                raise InputError(
                    f'{self.path}, line {line}: in "{text}", the "{mark}" could mark decimals or '
                    "thousands.",
                    "Write all numbers with a decimal point and no thousands separator.",
                )


def read_table(path: Path, columns: Columns, example: str) -> Table:
    """Find the header that names the most of the columns, and take the rows below it."""
    lines = read_text(path).split("\n")
    scores = {
        # Of equal candidates, a title is the one that no numbers follow.
        (start, delimiter): (
            *_header_score(line, delimiter, columns),
            _numbers_in(next(filter(str.strip, lines[start + 1 : start + 9]), ""), delimiter) > 0,
        )
        for start, line in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
    }
    start, delimiter = max(scores, key=scores.__getitem__)
    if not scores[start, delimiter][0]:
        raise InputError(
            f"{path} has no header that names its columns.", f"Start the table with {example}."
        )
    header = _header_cells(lines[start], delimiter)
    try:
        rows = list(_rows(lines, start + 1, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}.", "Check its quotation marks.") from None
    if rows and _holds_units(rows[0], columns):
        units = zip_longest(header, rows.pop(0).cells, fillvalue="")
        header = [
            name if _heading(name)[1] == _heading(u)[0] else f"{name} {u}".strip()
            for name, u in units
        ]
    if not rows:
        raise InputError(f"{path} has a header but no rows.", "Add the rows below it.")
    for row in rows:
        _check_row(path, header, row, delimiter)
    return Table(path, header, rows, columns, delimiter)


def _holds_units(row: Row, columns: Columns) -> bool:
    words = {_heading(cell)[0] for cell in row.cells} - {""}
    return bool(words) and words <= {unit for units in columns.values() for unit in units}


def _check_row(path: Path, header: Sequence[str], row: Row, delimiter: str) -> None:
    """Refuse a row that sums the others up, or whose values may have slipped a column."""
    if _SUMMARY.fullmatch(row.cells[0]):
        raise InputError(
            f'{path}, line {row.line}: the row "{row.cells[0]}" sums up the others.', "Remove it."
        )
    # A spreadsheet pads the header with empty cells, under which a decimal comma's half may land.
    width = max(i for i, name in enumerate(header, 1) if name) if delimiter == "," else len(header)
    surplus = [cell for cell in row.cells[width:] if _NUMBER.fullmatch(cell)]
    surplus += [cell for cell in row.cells[len(header) :] if cell and not cell.startswith("#")]
    if surplus or (delimiter == " " and len(row.cells) < len(header)):
        raise InputError(
            f"{path}, line {row.line} has {len(row.cells)} values under {width} headings.",
            "Give each column one heading. With decimal commas, part the columns by semicolons.",
        )


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY)).lower().strip()


def _words(cell: str) -> list[str]:
    spaced = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell))
    return [_CANONICAL.get(w, w) for w in re.findall(r"[^\W_]+", _GLUED.sub(r"\1 ", spaced))]


def _heading(cell: str) -> tuple[str, str]:
    """Read "Azimuth (°)", "mic_azimuth_deg" and "AZIMUTHDEG" alike, as a quantity and a unit."""
    words = [word for word in _words(cell) if word not in _IDLE_WORDS]
    return (words[0], " ".join(words[1:])) if words else ("", "")


def _numbers_in(line: str, delimiter: str) -> int:
    cells = line.split(None if delimiter == " " else delimiter)
    return sum(bool(_NUMBER.fullmatch(_plain(cell).strip('"'))) for cell in cells)


def _split(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each record's last line, and its cells."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 1
    for cells in reader:
        if reader.line_num > first and reader.line_num == len(lines) and not lines[-1].strip():
            raise csv.Error("a quotation is never closed")
        if any(_numbers_in(line, delimiter) > 1 for line in lines[first : reader.line_num]):
            raise csv.Error("a quotation mark, perhaps a ditto mark, swallows the next row")
        first = reader.line_num + 1
        yield reader.line_num, [cell.strip() for cell in cells]


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^ *[#%] *(?=\w)", "", line[:10_000])  # As NumPy and MATLAB write headers.
    if delimiter == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line)  # "x (mm)" is one heading.
    return next(_split([line], delimiter))[1]


def _header_score(line: str, delimiter: str, columns: Columns) -> tuple[int, int]:
    """Count the known columns, then those with a known unit. Prose scores nothing."""
    headings = [_heading(cell) for cell in _header_cells(line, delimiter)]
    known = {(name, unit) for name, unit in headings if name in columns and " " not in unit}
    with_unit = sum(unit in columns[name] for name, unit in known)
    if len(known) < 2 and not with_unit:
        return 0, 0
    return with_unit + 1, len(known)


def _rows(lines: Sequence[str], start: int, delimiter: str) -> Iterator[Row]:
    comment = re.compile(r" *(#( |$|#)|% |// |```)|[-=:|+ ]{3,}$")
    body = ["" if comment.match(line) else line for line in lines[start:]]
    for line, cells in _split([*body, ""], delimiter):
        # "#1" may be a name, but a lone cell that starts with # is a comment.
        lone_comment = cells and cells[0].startswith("#") and not any(cells[1:])
        if any(cells) and not lone_comment:
            yield Row(start + line, cells)
