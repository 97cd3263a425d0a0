"""docs/reference.md is current, and every example in it or in another docstring runs."""

import doctest
import importlib
import inspect
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
PAGE = SCRIPT["PAGE"].read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^### `(\S+)`\n(?:(?!^### ).)*?^```pycon\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
PUBLIC = {f"{module.__name__}.{name}".removeprefix("simtorch."): it for module, name, it in SCRIPT["public_names"]()}


def passes(example):
    outcome = doctest.DocTestRunner().run(example)
    return outcome.attempted and not outcome.failed


def test_the_page_is_current():
    assert SCRIPT["page"]() == PAGE, "Run scripts/reference."


def test_every_public_class_has_an_example():
    assert {name for name, thing in PUBLIC.items() if inspect.isclass(thing)} <= EXAMPLES.keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_by_itself(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert passes(doctest.DocTestParser().get_doctest(EXAMPLES[name], {"__name__": "example"}, name, None, 0))


@pytest.mark.slow
def test_the_examples_of_private_names_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = {f"{thing.__module__}.{thing.__name__}" for thing in PUBLIC.values()}
    paths = [path for path in sorted((ROOT / "simtorch").rglob("*.py")) if ">>>" in path.read_text(encoding="utf-8")]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths]
    found = [test for name in names for test in doctest.DocTestFinder().find(importlib.import_module(name))]
    private = [test for test in found if test.examples and test.name not in shown]
    assert private and [test.name for test in private if not passes(test)] == []
