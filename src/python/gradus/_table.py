"""Results as rows and columns."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Iterator, Sequence
from typing import Any, overload

from . import _display, _native
from ._errors import NotFoundError

Row = tuple[Any, ...]

_CHUNK = 4096
_SHOWN = 20


class Table:
    """Results, best first. They stay as they are when their model changes.

    It iterates as tuples, each ending in its degree. It has the Arrow stream interface, so
    DuckDB, Polars and PyArrow read it as it is, and it can be given as facts.
    """

    __slots__ = ("_frame",)

    def __init__(self, frame: _native.Frame) -> None:
        self._frame = frame

    @staticmethod
    def _of(names: Sequence[str], rows: Sequence[Row]) -> Table:
        columns = [(name, [row[at] for row in rows]) for at, name in enumerate(names)]
        return Table(_native.Frame.of_columns(columns))

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._frame.names()

    def to_pandas(self) -> Any:
        """The rows as a ``pandas.DataFrame``.

        A column that mixes kinds of value, or that has lists or terms, holds Python's objects.
        """
        pandas = importlib.import_module("pandas")
        if not importlib.util.find_spec("pyarrow"):
            frame = pandas.DataFrame(dict(enumerate(self._frame.columns(0, len(self)))))
            return frame.set_axis(self.columns, axis="columns")
        table = self.to_arrow()
        frame = table.to_pandas()
        for at, field in enumerate(table.schema):
            if field.type.num_fields or (field.metadata or {}).get(b"gradus") == b"spelled":
                frame.isetitem(at, pandas.Series(self._frame.column(at), dtype=object))
        return frame

    def to_polars(self) -> Any:
        """The rows as a ``polars.DataFrame``."""
        return importlib.import_module("polars").DataFrame(self)

    def to_arrow(self) -> Any:
        """The rows as a ``pyarrow.Table``."""
        return importlib.import_module("pyarrow").table(self)

    def to_costs(self) -> Table:
        """The same rows with costs, to 12 significant digits, in place of the degrees."""
        return Table(self._frame.to_costs())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.stream()

    def __len__(self) -> int:
        return len(self._frame)

    def _rows(self, start: int, stop: int) -> Iterator[Row]:
        return zip(*self._frame.columns(start, stop), strict=True)

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), _CHUNK):
            yield from self._rows(start, start + _CHUNK)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> list[Row]: ...
    @overload
    def __getitem__(self, at: str) -> list[Any]: ...
    def __getitem__(self, at: int | slice | str) -> Row | list[Any]:
        """A row, a list of rows, or the cells of the column that has this name."""
        if isinstance(at, str):
            return self._column(at)
        rows = range(len(self))[at]
        if isinstance(rows, int):
            return next(self._rows(rows, rows + 1))
        if rows.step == 1:
            return list(self._rows(rows.start, rows.stop))
        return [self[row] for row in rows]

    def _column(self, name: str) -> list[Any]:
        if name not in self.columns:
            raise NotFoundError(f"there is no column `{name}`, only {', '.join(self.columns)}")
        return self._frame.column(self.columns.index(name))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table | list):
            return NotImplemented
        return len(self) == len(other) and list(self) == list(other)

    def _footer(self) -> str:
        rows = _display.counted(len(self), "row")
        return rows if len(self) <= _SHOWN else f"the first {_SHOWN} of {rows}"

    def _shown(self) -> list[list[_display.Cell]]:
        return [self._frame.shown(row) for row in range(min(len(self), _SHOWN))]

    def __repr__(self) -> str:
        return _display.table_text(self.columns, self._shown(), self._footer())

    def _repr_html_(self) -> str:
        return _display.table_html(self.columns, self._shown(), self._footer())
