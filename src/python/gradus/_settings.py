"""The arguments that programs and models share, in the form that the native module takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

from ._errors import ArgumentError, count
from ._facts import Facts, Path, convert
from ._values import Value, Weight

Weights: TypeAlias = Mapping[str, Weight] | Mapping[int, Weight] | Mapping[str | int, Weight] | Path
Goal: TypeAlias = tuple[str, list[tuple[str, Value]], int | None, Sequence[str]]


class ClauseProfile(NamedTuple):
    """What one clause cost in one computation."""

    number: int
    label: str | None
    text: str
    seconds: float
    tuples: int
    helper_tuples: int


class Options(TypedDict, total=False):
    """The keyword arguments of `Model`, `Program` and `run`."""

    folder: Path | None
    """The folder of the fact files, instead of the program's."""
    weights: Weights | None
    """Factors by the label or number of their clause, or the path of a weights file."""
    threshold: Weight | None
    """Any degree below this counts as 0."""
    combine: Literal["min", "product", "lukasiewicz", "mean"] | None
    """How bodies are combined, instead of as ``.combine`` says."""
    merge: Mapping[str, Literal["noisy_or", "sum", "noisy_or:clause", "sum:clause", "max"]] | None
    """How the derivations of some relations are merged, instead of as ``.merge`` says."""
    workers: int | None
    """The number of threads. The default is one for a small input, else one a core, up to 8."""
    max_tuples: int | None
    """Stop when more tuples than this are held. The default is 50,000,000."""
    max_rounds: int | None
    """Stop a recursion that still invents values after this many rounds."""
    skip_missing: bool
    """Pass over each row of facts that has a null or a NaN, instead of raising."""
    on_progress: Callable[[int, int], object] | None
    """Called about ten times a second with the tuples held and the rounds run."""
    on_profile: Callable[[list[ClauseProfile]], object] | None
    """Called after each computation with what each clause cost, the dearest first."""


class Settings:
    """Facts and options. The native module reads the attributes."""

    def __init__(self, facts: Mapping[str, Facts] | None, options: Options) -> None:
        for name in options.keys() - Options.__annotations__.keys():
            known = ", ".join(Options.__annotations__)
            raise ArgumentError(f"there is no option `{name}`, only {known}")
        if not isinstance(facts, Mapping | None):
            raise ArgumentError('`facts` is a dict by relation, as in facts={"knows": frame}')
        self.facts = [(relation, convert(given)) for relation, given in (facts or {}).items()]
        self.folder = options.get("folder")
        weights = options.get("weights")
        self.weights = weight_pairs(weights) if isinstance(weights, Mapping) else []
        self.weights_file = None if isinstance(weights, Mapping) else weights
        self.threshold = options.get("threshold")
        self.combine = options.get("combine")
        self.merge = list((options.get("merge") or {}).items())
        self.workers = options.get("workers")
        self.max_tuples = options.get("max_tuples")
        self.max_rounds = options.get("max_rounds")
        for name in ("workers", "max_tuples", "max_rounds"):
            count(name, getattr(self, name))
        self.skip_missing = bool(options.get("skip_missing"))
        self.on_progress = options.get("on_progress")
        self.on_profile: Callable[[list[Any]], object] | None = None
        if listener := options.get("on_profile"):
            self.on_profile = lambda records: listener([ClauseProfile(*it) for it in records])


def weight_pairs(weights: Mapping[Any, Weight]) -> list[tuple[str, Weight]]:
    return [(str(clause), weight) for clause, weight in weights.items()]


def goal_of(
    text: str, bindings: dict[str, Value], top: int | None = None, per: Sequence[str] = ()
) -> Goal:
    if not isinstance(text, str):
        raise ArgumentError(f"a goal is text, such as 'trust(ann, Who)', not {text!r}")
    count("top", top)
    return text, list(bindings.items()), top, per


def form_of(format: str, exact: bool, costs: bool) -> tuple[bool, bool, bool]:
    if format not in ("csv", "parquet"):
        raise ArgumentError(f"the format is 'csv' or 'parquet', not {format!r}")
    return format == "parquet", exact, costs
