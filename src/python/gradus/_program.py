"""Computing once."""

from __future__ import annotations

import pathlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal

from . import _native
from ._errors import ArgumentError, Diagnostic, count, diagnostic
from ._facts import Facts, Path
from ._questions import Questions
from ._settings import Options, Settings, form_of
from ._table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Program(Questions):
    """A checked program or grammar with its facts, from which each call computes afresh.

    That is faster and smaller than a `Model` where nothing will change, and `query` and `why`
    derive only what their goal needs. The arguments are those of a `Model`.
    """

    _core: _native.Program

    def __init__(
        self, text: str, facts: Mapping[str, Facts] | None = None, **options: Unpack[Options]
    ) -> None:
        if not isinstance(text, str):
            raise ArgumentError("a program is text; `from_file` takes a path")
        self._core = _native.Program.of_text(text, Settings(facts, options))

    @classmethod
    def from_file(
        cls, path: Path, facts: Mapping[str, Facts] | None = None, **options: Unpack[Options]
    ) -> Program:
        """Read a program or a grammar file. Its fact files are looked for beside it."""
        program = cls.__new__(cls)
        program._core = _native.Program.of_file(path, Settings(facts, options))
        return program

    @property
    def warnings(self) -> list[Diagnostic]:
        """The warnings that the text alone gives rise to."""
        return [diagnostic(record) for record in self._core.warnings()]

    @property
    def files(self) -> list[pathlib.Path]:
        """Every file whose change could change the model."""
        return self._core.files()

    def plan(self) -> str:
        """Check the facts and plan the program without running it. The plan is text for people."""
        return self._core.plan()

    def run(
        self, *, only_outputs: bool = False, hosts: Path | None = None, process: int = 0
    ) -> Solution:
        """Compute the whole model, or with `only_outputs`, what the outputs and goals need.

        With `hosts`, a file with one ``HOST:PORT`` a line, this is number `process` of several that
        share the run, and process 0 gets the results.
        """
        count("process", process)
        return Solution(self._core.run(only_outputs, (hosts, process) if hosts else None))

    def chain(self, goal: str | None = None) -> Table:
        """Each time that a degree rises on the way to the model: step, relation, tuple and degree.

        With a goal, only the atoms that match it are shown.
        """
        return Table._of(("step", "relation", "tuple", "degree"), self._core.chain(goal)[0])


class Solution:
    """The model of one run. ``solution[name]`` is a relation, and it iterates as its outputs."""

    def __init__(self, solution: _native.Solution) -> None:
        self._solution = solution

    def __getitem__(self, relation: str) -> Table:
        return Table(self._solution.relation(relation))

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    @property
    def outputs(self) -> dict[str, int]:
        """The relations that ``.output`` names, or else all with a clause, and their sizes."""
        return dict(self._solution.outputs())

    @property
    def answers(self) -> dict[str, Table]:
        """The answers to each ``?-`` goal of the program, by its text."""
        return {goal: Table(frame) for goal, frame in self._solution.answers()}

    def save(
        self,
        folder: Path,
        *,
        format: Literal["csv", "parquet"] = "csv",
        exact: bool = False,
        costs: bool = False,
    ) -> None:
        """Like `Model.save`."""
        self._solution.save(folder, form_of(format, exact, costs))

    def __repr__(self) -> str:
        return f"<gradus.Solution {self.outputs}>"


def run(
    text: str, facts: Mapping[str, Facts] | None = None, **options: Unpack[Options]
) -> Solution:
    """Compute a program's model once: ``run(text, facts={"knows": frame})["trust"]``."""
    return Program(text, facts, **options).run()
