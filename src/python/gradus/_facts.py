"""The forms in which facts may be given, each made into a frame or a path."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

from . import _native
from ._errors import ArgumentError, DataError
from ._table import Table


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Path: TypeAlias = str | os.PathLike[str]

Facts: TypeAlias = ArrowStream | Iterable[Any] | Path
"""A frame of pandas, Polars, PyArrow or DuckDB; tuples; a dict of columns; or a file's path."""


def convert(facts: Any, *, copy: bool = False) -> _native.Frame | Path:
    """With `copy`, the result is safe from later changes to `facts`."""
    if type(facts) is list:
        return _of_rows(facts)
    if isinstance(facts, str | os.PathLike):
        return facts
    if isinstance(facts, Table):
        return facts._frame
    pandas, polars, pyarrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(facts, pandas.Index):
        return _of_pandas(facts.to_frame(index=False), copy)
    if pandas and isinstance(facts, pandas.DataFrame | pandas.Series):
        return _of_pandas(pandas.DataFrame(facts), copy)
    if polars and isinstance(facts, polars.DataFrame | polars.LazyFrame | polars.Series):
        return _of_stream(_of_polars(polars, facts), copy)
    if pyarrow and isinstance(facts, pyarrow.Array | pyarrow.ChunkedArray):
        return _of_stream(pyarrow.table({"0": facts}), copy)
    if hasattr(facts, "__arrow_c_stream__"):
        return _of_stream(facts, copy)
    if isinstance(facts, Mapping):
        return _of_columns(facts.items())
    if isinstance(facts, tuple) and facts and not isinstance(facts[0], tuple | list | Mapping):
        return _native.Frame.of_rows([facts])
    if getattr(facts, "ndim", None) == 2:
        return _native.Frame.of_rows(map(tuple, facts))
    if not isinstance(facts, Iterable) or isinstance(facts, bytes):
        raise ArgumentError(
            "facts are a data frame, an iterable of tuples or a path, "
            f"not an object of the type {type(facts).__name__}"
        )
    return _of_rows(list(facts))


def _of_stream(facts: Any, copy: bool) -> _native.Frame:
    try:
        return _native.Frame.of_stream(facts, copy)
    except DataError:
        raise
    except (ValueError, TypeError) as cause:
        raise DataError(f"cannot read the frame: {cause}") from cause


def _of_pandas(frame: Any, copy: bool) -> _native.Frame:
    if all(isinstance(name, str | int) for name in frame.columns):
        try:
            return _native.Frame.of_stream(frame.rename(columns=str), copy)
        except (ImportError, ValueError, TypeError, OverflowError, NotImplementedError):
            # Arrow has no type for a column of mixed objects, and pandas may be without PyArrow.
            pass
    index = frame.index
    levels = [(name, index.get_level_values(at)) for at, name in enumerate(index.names) if name]
    columns = [*levels, *frame.items()]
    return _of_columns((name, _cells(column)) for name, column in columns)


def _cells(column: Any) -> Any:
    return column.to_numpy() if str(column.dtype) in ("float16", "float32") else column.tolist()


def _of_polars(polars: Any, facts: Any) -> Any:
    """A frame without the types that Polars exports in forms of its own."""
    frame = (
        facts.to_frame(facts.name or "0") if isinstance(facts, polars.Series) else facts
    ).lazy()
    usual = {
        "Null": polars.String,
        "Int128": polars.Decimal(38, 0),
        "UInt128": polars.Decimal(38, 0),
    }
    types = frame.collect_schema().items()
    return frame.cast({name: usual[str(it)] for name, it in types if str(it) in usual}).collect()


def _of_rows(rows: list[Any]) -> _native.Frame:
    if rows and isinstance(rows[0], Mapping):
        if not all(isinstance(row, Mapping) for row in rows):
            raise ArgumentError("either all the rows are dicts, or none is")
        names = dict.fromkeys(name for row in rows for name in row)
        return _of_columns((name, [row.get(name) for row in rows]) for name in names)
    return _native.Frame.of_rows(rows)


def _of_columns(columns: Iterable[tuple[object, Any]]) -> _native.Frame:
    lists = []
    for name, cells in columns:
        if isinstance(cells, str | bytes | Mapping) or not isinstance(cells, Iterable):
            raise ArgumentError(f"a dict of facts holds columns, but that of {name!r} is no list")
        lists.append((str(name), list(cells)))
    return _native.Frame.of_columns(lists)
