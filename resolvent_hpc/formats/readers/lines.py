"""Lines of numbers as programs, spreadsheets and people write them, at the speed of NumPy."""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from resolvent_hpc.formats.readers.request import AGAIN, Request

COMMENTS = "#%!"
CHUNK = 2**22  # characters parsed at a time
SAMPLE = 200  # lines from which the separator is told
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ]?[-+]\d+|[eEdDqQ]\d+)?"
PAIR = re.compile(rf"\(\s*({NUMBER})\s*,\s*({NUMBER})\s*\)")  # a complex number of Fortran or C++
EMPTY = re.compile(rf"""[\s,;|"]*(?:$|[{COMMENTS}]|//)""")
IMAGINARY = re.compile(r"[\d.][ij]\b")


@dataclass(frozen=True)
class Line:
    number: int
    offset: int
    text: str

    @property
    def content(self) -> str:
        return re.split(f"[{COMMENTS}]|//", self.text, maxsplit=1)[0].strip()


def all_lines(text: str, offset: int = 0, number: int = 1) -> Iterator[Line]:
    while offset < len(text):
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        yield Line(number, offset, text[offset:end])
        offset, number = end + 1, number + 1


def filled_lines(text: str, offset: int = 0, number: int = 1) -> Iterator[Line]:
    return (line for line in all_lines(text, offset, number) if not EMPTY.match(line.text))


def plain(text: str) -> str:
    """Rewrite the other spellings of numbers as Python's."""
    text = text.replace("\u2212", "-")
    if "(" in text:
        text = PAIR.sub(lambda pair: f"{pair[1]}{'+' * (pair[2][0] not in '+-')}{pair[2]}j", text)
    if any(letter in text for letter in "dDqQ"):
        text = re.sub(r"[dDqQ](?<=[\d.].)(?=[-+]?\d)", "e", text)
    # Fortran drops the letter from an exponent of three digits.
    text = re.sub(r"([-+])(?<=\d.)(?<!\s\d.)(?=\d{3}(?![\d.eij]))", _exponent, text)
    if "i" in text:
        text = re.sub(r"i(?<=[\d.]i)\b", "j", text)
    for word, digit in (("true", "1"), ("false", "0")):
        for spelling in (word, word.title(), word.upper()):
            text = text.replace(spelling, digit)
    return text


def _exponent(sign: re.Match[str]) -> str:
    before = sign.string[max(0, sign.start() - 40) : sign.start()]
    return "e" + sign[1] if re.search(r"\.\d+$", before) else sign[1]


@dataclass(frozen=True)
class Dialect:
    separator: str | None = None  # None is white space
    decimal_comma: bool = False

    def fields(self, text: str) -> list[str]:
        text = plain(text)
        if self.decimal_comma:
            text = text.replace(",", ".")
        return [field.strip() for field in self.split(text)]

    def split(self, text: str) -> list[str]:
        if self.separator is None:
            return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+', text.rstrip(";, \t"))]
        text = text.rstrip(f"{self.separator}; \t")
        return next(csv.reader([text], delimiter=self.separator, skipinitialspace=True), [])


def dialect_of(request: Request, text: str, first: Line, decimal_comma: bool) -> Dialect:
    lines = list(islice(filled_lines(text, first.offset, first.number), SAMPLE))
    sample = "\n".join(PAIR.sub("0", line.content).rstrip(";,| \t") for line in lines)
    separator = next((mark for mark in ";|" if mark in sample), None)
    if separator is None and not decimal_comma:
        bare = re.sub(r'"[^"]*"', "0", sample)
        spaced = re.search(r"[\d.][ \t]+[-+.\d]", bare) and not re.search(r",[ \t]|[ \t],", bare)
        if "," in bare and not (spaced and "." not in bare):
            if not re.search(r'"[-+]?\d+,\d+([eE][-+]?\d+)?"', sample):
                return Dialect(",")
            separator = ","
    commas = re.findall(r"[\d.]*\d,\d+", re.sub(r'(?<="),|,(?=")', " ", sample))
    if commas and not decimal_comma:
        if any("." in number for number in commas) or all(
            re.fullmatch(r"[1-9]\d{0,2},\d{3}", number) for number in commas
        ):
            line = next(line for line in lines if commas[0] in line.text)
            raise request.fault(
                f"the comma in '{commas[0]}' may mark decimals or thousands. Export it without "
                f"thousands separators; for decimals write {request.spelled('decimal-comma')}.",
                line.number,
            )
        decimal_comma = True
    if decimal_comma and separator == ",":
        raise request.fault(
            "commas mark both its columns and its decimals. Export it with decimal points.",
            first.number,
        )
    return Dialect(separator, decimal_comma)


class Block:
    """The lines from `first` to the end of the text, all with as many fields as the first."""

    def __init__(self, request: Request, text: str, first: Line | None, dialect: Dialect) -> None:
        self._request, self._text, self._dialect = request, text, dialect
        self._first = first or Line(text.count("\n") + 1, len(text), "")
        self.width = len(dialect.fields(self._first.content))

    def line_of(self, row: int) -> int:
        lines = filled_lines(self._text, self._first.offset, self._first.number)
        return next(islice(lines, int(row), None)).number

    def numbers(self, columns: list[int] | None = None) -> np.ndarray:
        """The columns not asked for may hold anything."""
        text, offset, number, pieces = self._text, self._first.offset, self._first.number, []
        while offset < len(text):
            end = text.find("\n", offset + CHUNK) + 1 or len(text)
            chunk = text[offset:end]
            values = self._quickly(chunk)
            if values is None:
                values = self._line_by_line(chunk, number, columns)
            elif columns is not None:
                values = values[:, columns]
            pieces.append(values)
            offset, number = end, number + chunk.count("\n")
        self._check_end()
        return np.concatenate(pieces) if pieces else np.zeros((0, self.width))

    def _quickly(self, chunk: str) -> np.ndarray | None:
        if any(mark in chunk for mark in COMMENTS):
            chunk = re.sub(f"[{COMMENTS}].*", "", chunk)
        if self._dialect.decimal_comma:
            if "." in chunk:
                return None
            chunk = chunk.replace(",", ".")
        # Each step costs more than the one before, and most files need none.
        steps: tuple[Callable[[str], str], ...] = (str, _fortran, _tidy)
        for step in steps:
            chunk = step(chunk)
            imaginary = ("j" in chunk or "i" in chunk) and IMAGINARY.search(chunk)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # about a chunk without numbers
                    values = np.loadtxt(
                        chunk.split("\n"),
                        complex if imaginary else float,
                        comments=None,
                        delimiter=self._dialect.separator,
                        quotechar='"',
                        ndmin=2,
                    )
            except ValueError:
                continue
            return values if values.shape[1] == self.width else None
        return None

    def _line_by_line(self, chunk: str, number: int, columns: list[int] | None) -> np.ndarray:
        """Slow, but it finds the line at fault."""
        rows, wanted = [], range(self.width) if columns is None else columns
        for line in filled_lines(chunk, 0, number):
            fields = self._dialect.fields(line.content)
            if len(fields) != self.width:
                raise self._request.fault(
                    f"this line has {len(fields)} columns, but line {self._first.number} has "
                    f"{self.width}. Complete it; if it is the last, the file may be truncated.",
                    line.number,
                )
            row = [to_number(fields[column]) for column in wanted]
            if None in row:
                column = wanted[row.index(None)]
                shown = (self._dialect.split(line.content) + fields)[column].strip()[:40]
                raise self._request.fault(
                    f"{f'{shown!r} in' if shown else 'the empty'} column {column + 1} is not a "
                    "number. Correct it, or start the line with # if it is a remark.",
                    line.number,
                )
            if self._dialect.decimal_comma and re.search(r"\d\.\d", line.content):
                raise self._request.fault(
                    "it mixes decimal commas and points. Export it with decimal points and "
                    "without thousands separators.",
                    line.number,
                )
            rows.append(row)
        return np.array(rows).reshape(len(rows), len(wanted))

    def _check_end(self) -> None:
        """A file cut inside its last number still parses, but that number is short of digits."""
        text = self._text
        if self._request.content is not None or not text[-1:] or text[-1] not in "0123456789.":
            return
        tail = text[max(self._first.offset, len(text) - 2**16) :].split("\n")[-12:]
        if not tail[-1] or any(mark in tail[-1] for mark in COMMENTS):
            return
        *earlier, last = (
            self._dialect.fields(line)[-1].lstrip("+-").lower()
            for line in tail
            if line is tail[-1] or not EMPTY.match(line)
        )
        if len(earlier) < 2 or min(map(len, earlier)) < 6:
            return
        exponents = {len(number.partition("e")[2]) for number in earlier}
        uniform = len({len(number.partition(".")[2]) for number in earlier}) == 1
        if (
            len(last.partition("e")[2]) < min(exponents)
            or re.search(r"e[-+]0$", last)
            or (uniform and len(last.partition(".")[2]) < len(earlier[0].partition(".")[2]))
            or len(last) < min(map(len, earlier)) - 3
        ):
            raise self._request.fault(
                f"the last number, '{last}', is shorter than those above it and no line end "
                f"follows. {AGAIN} If it is whole, add a line end.",
                text.count("\n") + 1,
            )


def _fortran(chunk: str) -> str:
    return chunk.replace("D", "e").replace("d", "e")


def _tidy(chunk: str) -> str:
    """Python's spelling, without the separators that pad lines or fill empty rows."""
    return "\n".join(line.rstrip(",;| \t") for line in plain(chunk).split("\n"))


def to_number(field: str) -> float | complex | None:
    if "_" not in field and field.isascii() and field.lower().strip("+-") != "j":
        with suppress(ValueError):  # complex() alone would take a spreadsheet's (2.5) for +2.5
            return complex(field) if "j" in field.lower() else float(field)
    return None


def whole_numbers(line: Line, dialect: Dialect) -> list[int] | None:
    """The line's fields if all are counts, as those of a size line are."""
    fields = dialect.fields(line.content)
    is_counts = all(re.fullmatch(r"\+?[0-9]{1,30}", field) for field in fields)
    return [int(field) for field in fields] if fields and is_counts else None
