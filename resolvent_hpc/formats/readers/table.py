"""Text without a banner: a dense table, triplets, or Matrix Market that lost its first line."""

import re
from itertools import islice

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.readers.entries import dense, stated_shape, whole
from resolvent_hpc.formats.readers.lines import (
    COMMENTS,
    EMPTY,
    SAMPLE,
    Block,
    Dialect,
    Line,
    dialect_of,
    filled_lines,
    to_number,
    whole_numbers,
)
from resolvent_hpc.formats.readers.matrix_market import array_of
from resolvent_hpc.formats.readers.request import AGAIN, BASE, SIZE, Request
from resolvent_hpc.formats.readers.triplets import check_count, matrix_of, values_of
from resolvent_hpc.formats.source import Loaded, Source

ROW_NAME = re.compile(r"i|(i_?)?rows?([_ ]?(id|idx|ind|index))?", re.IGNORECASE)
COLUMN_NAME = re.compile(r"j|([ij]_?)?col(umn)?s?([_ ]?(id|idx|ind|index))?", re.IGNORECASE)
IMAGINARY_NAME = re.compile(r"imag|(?<![a-z])im|im$", re.IGNORECASE)


def read(request: Request, text: str, above: list[Line], first: Line) -> Source:
    """`first` is the first line of numbers, and `above` is all before it."""
    return _Text(request, text, above, first).read()


def _index_columns(names: list[str]) -> list[int] | None:
    """Where a header puts the row and the column of triplets."""
    rows, columns = (
        [place for place, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (ROW_NAME, COLUMN_NAME)
    )
    return rows + columns if len(rows) == len(columns) == 1 else None


class _Text:
    def __init__(self, request: Request, text: str, above: list[Line], first: Line) -> None:
        self.request, self.text, self.first = request, text, first
        self.name, self.words = request.words(
            kind="table|triplets",
            base=BASE,
            size=SIZE,
            size_line="(no-)?size-line",
            comma="decimal-comma",
        )
        self.dialect = dialect_of(request, text, first, "comma" in self.words)
        self.block = Block(request, text, first, self.dialect)
        self.lines = list(islice(filled_lines(text, first.offset, first.number), SAMPLE))
        self.names, self.has_header = self._header(above)
        if request.name in self.names:  # a column that happens to be called "table"
            self.name, self.words = request.name, {}
        self.kind = self.words.get("kind") or (
            "triplets" if {"base", "size"} & set(self.words) else None
        )
        if self.kind is None and request.expect == "table":
            self.kind = "table"
        # The format counts from 1 and has a size line, so its suffix settles doubts about both.
        self.is_market = bool({".mtx", ".mm"} & set(map(str.lower, request.path.suffixes)))

    def read(self) -> Source:
        request = self.request
        if self.name:
            request.refuse_name(self.name if self.kind == "triplets" else "", "triplets")
            self._check_commas()
            return Loaded(dense(request, self.block.numbers(self._columns())), "text table")
        sizes = whole_numbers(self.first, self.dialect)
        may_be_size = self.words.get("size_line") != "no-size-line"
        if sizes and may_be_size and (source := self._under_size_line(sizes)) is not None:
            return source
        if self.words.get("size_line") == "size-line":
            raise request.fault("this is not a size line. Drop ':size-line'.", self.first.number)
        self._check_commas()
        # The nameless first column that pandas and R write only numbers the rows.
        indexed = self.has_header and len(self.names) > 1 and not self.names[0]
        names = self.names[indexed:]
        if self._is_several_weights(names) and self._has_labels():
            request.choose("", dict.fromkeys(filter(None, names), ""), "column")
        table = self.block.numbers(list(range(1, self.block.width)) if indexed else None)
        if self._is_triplets(table, names):
            return self._triplets(self.block, self._in_order(table, names), None)
        if self._is_several_weights(names) and 1 != len(table) != table.shape[1]:
            request.choose("", dict.fromkeys(filter(None, names), ""), "column")
        return Loaded(dense(request, table), "text table")

    def _header(self, above: list[Line]) -> tuple[list[str], bool]:
        """The columns' names, and whether they come from a header rather than a comment."""
        width = self.block.width
        titles = [line for line in above if not EMPTY.match(line.text)]
        remarks = [line for line in above if EMPTY.match(line.text)]
        found = []
        for line in (*titles[::-1][:3], *remarks[::-1][:3]):
            text = line.text.lstrip(f"{COMMENTS} ") if line in remarks else line.text
            for dialect in (self.dialect, Dialect("\t"), Dialect(","), Dialect(";")):
                names = [name.strip().strip("'") for name in dialect.split(text.strip(" "))]
                if len(names) == width:
                    found.append((names, line in titles))
        # The nearest line may hold units, so one with a name that matters comes first.
        wanted = re.split("[:,]", self.name)[0]
        for names, is_header in found:
            if (wanted and wanted in names) or (is_header and _index_columns(names)):
                return names, is_header
        if found:
            return found[0]
        if titles and self.dialect.separator:
            count = len(self.dialect.split(titles[-1].text))
            has_gap = self.first.content.endswith(self.dialect.separator)
            if count > 1 and (has_gap or not whole_numbers(self.first, self.dialect)):
                raise self.request.fault(
                    f"this line has {width} columns, but the header has {count}. Give each column "
                    "one name, and use decimal points.",
                    self.first.number,
                )
        return [], False

    def _columns(self) -> list[int]:
        """Those that the name picks, by their headings or by counting from 1."""
        numbers = [str(place + 1) for place in range(self.block.width)]
        columns = []
        for word in [self.name] if self.name in self.names else re.split("[:,]", self.name):
            places = (
                [place for place, name in enumerate(self.names) if name == word.strip()]
                or [
                    at for at, name in enumerate(self.names) if name.lower() == word.strip().lower()
                ]
                or [place for place, number in enumerate(numbers) if number == word.strip()]
            )
            if len(places) > 1:
                raise self.request.fault(
                    f"several columns are called '{word}'. Give the number of one, as in "
                    f"{self.request.path.name}:{places[0] + 1}."
                )
            if not places:
                known = dict.fromkeys(filter(None, self.names or numbers), "")
                self.request.choose(word or " ", known, "column")
            columns += places
        return columns

    def _has_labels(self) -> bool:
        return any(to_number(field) is None for field in self.dialect.fields(self.first.content))

    def _is_several_weights(self, names: list[str]) -> bool:
        is_vector = self.request.expect == "vector" and self.kind != "triplets"
        return is_vector and self.has_header and len(names) > 1

    def _check_commas(self) -> None:
        """One column of 0,25 is also two columns of whole numbers."""
        if self.dialect.separator != "," or len(self.names) > 1 or "kind" in self.words:
            return
        pattern = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
        if all(pattern.fullmatch(line.content) for line in self.lines):
            line = next(line for line in self.lines if "," in line.content)
            raise self.request.fault(
                f"'{line.content}' may be one number or two. Write "
                f"{self.request.spelled('decimal-comma')} or {self.request.spelled('table')}.",
                line.number,
            )

    def _under_size_line(self, sizes: list[int]) -> Source | None:
        """The array, if the first line of numbers gives its size."""
        request, said = self.request, self.words.get("size_line") == "size-line"
        second = self.lines[1] if len(self.lines) > 1 else None
        rest = Block(request, self.text, second, self.dialect)
        certain = said or self.is_market or (second is not None and rest.width != len(sizes))
        if len(sizes) == 1 and second is not None and rest.width == min(5, sizes[0]) > 1:
            return self._wrapped(sizes[0], second)
        if len(sizes) == 3 and self.kind != "table":
            if second is None:
                return self._counted(sizes, rest, np.zeros((0, 3)), True) if certain else None
            if rest.width in (2, 3, 4):
                return self._counted(sizes, rest, rest.numbers(), certain)
        if len(sizes) != 2 or second is None or self.has_header:
            return None
        if self.dialect.separator == "," and not said and rest.width <= 2:
            return None
        table, shape = rest.numbers(), (sizes[0], sizes[1])
        may_be_triplets = self.kind != "table" and rest.width in (3, 4)
        is_dense = table.shape == shape and self.kind != "triplets"
        is_array = rest.width == 1 or (rest.width == 2 and len(table) == shape[0] * shape[1])
        if rest.width == 2 and not certain:
            if is_dense or is_array:
                raise request.fault(
                    "this line may give the size or be the first row. Write "
                    f"{request.spelled('size-line')} or {request.spelled('no-size-line')}.",
                    self.first.number,
                )
            return None
        if is_dense and not (may_be_triplets and self._is_triplets(table, [])):
            return Loaded(dense(request, table), "text table")
        if is_array:
            shape = request.checked_shape(*shape, len(table))
            array = array_of(request, values_of(table), shape, "general", self.first)
            return Loaded(array, "Matrix Market array without a banner")
        if not may_be_triplets or not whole(table[:, :2]).all():
            check_count(request, shape[0] * shape[1], table.size, self.first.number)
            return None
        if shape[0] != shape[1] == len(table) and not said:
            raise request.fault(
                "this line may give rows and columns, or rows and entries. Write all three there.",
                self.first.number,
            )
        return self._triplets(rest, table, shape)

    def _wrapped(self, count: int, second: Line) -> Source:
        """A vector as FreeFEM prints it: its length, then five numbers on each line."""
        column = re.sub(r"\s+", "\n", self.text[second.offset :].lstrip())
        try:
            values = Block(self.request, column, next(filled_lines(column)), self.dialect).numbers()
        except InputError:  # whose line number would be that of the column
            raise self.request.fault(f"a number is cut short or mistyped. {AGAIN}") from None
        check_count(self.request, count, len(values), self.first.number)
        return Loaded(dense(self.request, values), "FreeFEM vector")

    def _counted(
        self, sizes: list[int], rest: Block, table: np.ndarray, certain: bool
    ) -> Source | None:
        """Three whole numbers are rows, columns and entries, or else the first triplet."""
        request, (rows, columns, count) = self.request, sizes
        also = ""
        if not certain:
            indices = table[:, :2].real
            inside = (indices <= (rows, columns)).all(axis=1)
            if not (whole(indices) & (indices >= 0)).all(axis=1).mean() > 0.9:
                return None
            if not (inside.mean() > 0.5 if count == len(table) else inside.all()):
                return None
            if count == 0 and indices.min() > 0:
                return None  # MATLAB's spconvert marks the size with a zero entry in the corner
        if rest.width == 3:
            also = f" If this line is an entry, write {request.spelled('no-size-line')}."
        check_count(request, count, len(table), self.first.number, also)
        return self._triplets(rest, table, (rows, columns))

    def _is_triplets(self, table: np.ndarray, names: list[str]) -> bool:
        request, (height, width) = self.request, table.shape
        named = self.kind is None and _index_columns(names) is not None
        if (self.kind == "triplets" or (named and self.has_header)) and width not in (3, 4):
            raise request.fault(
                f"triplets have 3 or 4 columns (row, column, real, imaginary), not {width}. Check "
                "the file, or name the columns to read.",
                self.first.number,
            )
        if self.kind is not None or width not in (3, 4):
            return self.kind == "triplets"
        if named:
            return True
        if request.expect == "vector" and (height == 1 or self._is_several_weights(names)):
            return False
        share = (whole(table[:, :2]) & (table[:, :2].real >= 0)).all(axis=1).mean()
        wanted = request.shape
        if wanted == (None, None) or request.expect == "vector":
            could_be_dense = height == width and wanted[0] in (None, height)
        else:
            could_be_dense = wanted[0] in (None, height) and wanted[1] in (None, width)
        if share < 1:  # a few bad indices among many good ones are reported as such
            return share > 0.9 and not could_be_dense
        if could_be_dense and not (height > 4 and len(np.unique(table[:, 0])) == height):
            raise request.fault(
                f"it may be {height} triplets or a dense {height} x {width} table. Write "
                f"{request.spelled('triplets')} or {request.spelled('table')}."
            )
        return True

    def _in_order(self, table: np.ndarray, names: list[str]) -> np.ndarray:
        """Row, column, real, imaginary, if the header has them otherwise."""
        order = _index_columns(names) or [0, 1]
        values = [place for place in range(table.shape[1]) if place not in order]
        if len(names) == 4:
            values.sort(key=lambda place: bool(IMAGINARY_NAME.search(names[place])))
            if self.has_header and not self.kind and not IMAGINARY_NAME.search(names[values[1]]):
                raise self.request.fault(
                    f"the column '{names[values[1]]}' may not be an imaginary part. Remove it, or "
                    f"write {self.request.spelled('triplets')} if it is."
                )
        order += values
        return table if order == sorted(order) else table[:, order]

    def _triplets(self, block: Block, table: np.ndarray, own: tuple[int, int] | None) -> Source:
        stated = stated_shape(self.request, own, self.words.get("size"))
        base = int(self.words["base"][0]) if "base" in self.words else None
        if base is None and self.is_market and own and table[:, :2].all():
            base = 1
        matrix, base = matrix_of(self.request, block, table, stated, base)
        return Loaded(matrix, f"text triplets, {base}-based{', with a size line' * bool(own)}")
