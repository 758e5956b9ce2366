"""What Python's objects stand for. The native module converts the commonest by itself."""

from __future__ import annotations

import datetime
import decimal
import enum
import numbers
import sys
import uuid
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ._errors import ArgumentError

Value: TypeAlias = Any
"""An argument of a tuple. In results it is an int, a float, a str, a list, a `Term`, a dict for a
feature structure, or a `Partial`."""

Weight: TypeAlias = float | str
"""A number from 0 to 1, a `cost`, or the text of a number too small for a float."""


@dataclass(frozen=True)
class Term:
    """A value such as ``node(leaf(1), nil)``, whose name the program declares with ``.term``."""

    name: str
    args: tuple[Value, ...]

    def __post_init__(self) -> None:
        if isinstance(self.args, str) or not isinstance(self.name, str):
            raise ArgumentError("a term is made of a name and a tuple, as in Term('leaf', (1,))")
        object.__setattr__(self, "args", tuple(self.args))


@dataclass(frozen=True)
class Partial:
    """A value with places that are open or shared, which a dict cannot show.

    To make one, give its `text` alone.
    """

    text: str
    """The value as a program spells it."""
    value: Value = field(default=None, compare=False, repr=False)
    """What is known of it, with None for each open place."""


def cost(amount: float) -> Weight:
    """The degree ``exp(-amount)``, however small, for any place that takes a weight or a degree."""
    return f"cost({float(amount)!r})"


def plain(value: Any) -> object:
    """The built-in object for one of another type. It is what the same cell of a frame would be."""
    pandas, numpy = sys.modules.get("pandas"), sys.modules.get("numpy")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if numpy and isinstance(value, numpy.generic | numpy.ndarray):
        return _of_numpy(value)
    if isinstance(value, datetime.datetime):
        if value.utcoffset() is not None:
            return _clock(value.astimezone(datetime.timezone.utc)) + "+00:00"
        return _clock(value).removesuffix("T00:00:00")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.time):
        return _clock(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, decimal.Decimal | numbers.Real):
        is_whole = float(value).is_integer() and value == int(value)  # type: ignore[arg-type]
        return int(value) if is_whole else float(value)  # type: ignore[arg-type]
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise ArgumentError("bytes that are not UTF-8 cannot be a value") from None
    raise ArgumentError(f"an object of the type {type(value).__name__} cannot be a value")


def _of_numpy(value: Any) -> object:
    if value.ndim:
        return list(value)
    kind = value.dtype.kind
    if kind == "f":
        # The shortest digits, so that a float32 of 0.9 is 0.9.
        return float(str(value))
    if kind in "mM" and value.dtype.name.endswith("[ns]"):
        # With nanoseconds, NumPy would give a bare integer.
        coarse = value.astype(value.dtype.name.replace("[ns]", "[us]"))
        if coarse == value or coarse.item() is None:
            return coarse.item()
        return str(value) if kind == "M" else value.item() / 1e9
    return value.item()


def _clock(value: datetime.datetime | datetime.time) -> str:
    """ISO 8601 without a zone, and with 0, 3, 6 or 9 decimals."""
    nanoseconds = value.microsecond * 1000 + getattr(value, "nanosecond", 0)
    decimals = f".{nanoseconds:09}".removesuffix("000").removesuffix("000").removesuffix(".000")
    return value.replace(tzinfo=None).isoformat(timespec="seconds") + decimals
