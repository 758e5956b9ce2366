"""Errors and warnings. The native module makes them through `error` and `warn`."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import NamedTuple

DiagnosticRecord = tuple[str, tuple[str, int, int] | None, str | None, bool, str]


class Place(NamedTuple):
    """A place in a program or a file, or the row and column of a frame. Both count from 1."""

    file: str
    line: int
    column: int


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. As a string, it is drawn with its source line and its hint."""

    message: str
    place: Place | None
    hint: str | None
    is_error: bool
    _drawn: str = field(repr=False)

    def __str__(self) -> str:
        return self._drawn


class Error(Exception):
    """A failure, with the command's message. A call that fails leaves its model as it was."""

    __module__ = "gradus"
    diagnostics: tuple[Diagnostic, ...] = ()
    """Each error that was found, with the warnings that were found beside them."""

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls.__module__ = "gradus"

    def __str__(self) -> str:
        # A KeyError would show the message in quotes.
        return Exception.__str__(self)


class ProgramError(Error):
    """A program, a clause or a goal is refused, as when a variable is not bound."""


class ParseError(ProgramError):
    """The text of a program, a clause or a goal is malformed."""


class NotFoundError(Error, KeyError):
    """There is no relation, clause or variable of this name."""


class DataError(Error, ValueError):
    """Facts or weights are refused, as when a cell is null or a degree is above 1."""


class FileError(Error, OSError):
    """A file cannot be found, read or written."""


class ArgumentError(Error, ValueError, TypeError):
    """An argument of a call has the wrong type or value."""


class EvaluationError(Error):
    """A clause fails on the data, as when it divides by zero."""


class LimitError(Error):
    """A limit was met, such as ``max_tuples`` or ``max_rounds``."""


class CancelledError(Error):
    """Another thread has called `Model.cancel`."""


class ClosedError(Error, RuntimeError):
    """The model is closed or lost, or belongs to the parent of this process."""


class InternalError(Error, RuntimeError):
    """A worker, a peer process or Gradus itself has failed. The model is lost."""


class GradusWarning(UserWarning):
    """Something in a program or its data is legal, but may not be what was meant."""

    __module__ = "gradus"
    diagnostic: Diagnostic


_CLASSES: dict[str, type[Error]] = {
    "Syntax": ParseError,
    "Program": ProgramError,
    "NotFound": NotFoundError,
    "Data": DataError,
    "File": FileError,
    "Argument": ArgumentError,
    "Evaluation": EvaluationError,
    "Limit": LimitError,
    "Cancelled": CancelledError,
    "Closed": ClosedError,
    "Failed": InternalError,
}


def diagnostic(record: DiagnosticRecord) -> Diagnostic:
    message, place, hint, is_error, drawn = record
    return Diagnostic(message, Place(*place) if place else None, hint, is_error, drawn)


def error(category: str, message: str, records: Sequence[DiagnosticRecord]) -> Error:
    made = _CLASSES.get(category, Error)(message.removeprefix("error: "))
    made.diagnostics = tuple(map(diagnostic, records))
    return made


def warn(record: DiagnosticRecord) -> None:
    """Warn, at the line of the user's code that called the package."""
    found = diagnostic(record)
    warning = GradusWarning(str(found).removeprefix("warning: "))
    warning.diagnostic = found
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)


def count(name: str, number: int | None, least: int = 0) -> None:
    """Refuse what is not a count, in better words than the native module has."""
    if number is not None and not (hasattr(number, "__index__") and least <= number < 1 << 63):
        raise ArgumentError(f"`{name}` must be a whole number of {least} or more, not {number!r}")
