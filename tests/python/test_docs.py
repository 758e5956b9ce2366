"""The Python examples of the README, the manual and the docstrings, and the stub."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gradus

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if BLOCK.search(page.read_text())
]


def test_the_pages_are_found():
    assert {"README.md", "python.md"} <= {page.name for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_in_order_and_print_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(block, names)
        else:
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs


def test_the_packages_own_example():
    assert tuple(doctest.testmod(gradus)) == (0, 4)


def test_all_that_is_public_has_a_docstring():
    for name in gradus.__all__:
        item = getattr(gradus, name)
        members = vars(item).items() if inspect.isclass(item) else [(name, item)]
        for own, member in members:
            if not own.startswith("_") and (inspect.isfunction(member) or type(member) is property):
                assert member.__doc__, f"{name}.{own}"


def test_the_stub_matches_the_native_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "gradus._native"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout
