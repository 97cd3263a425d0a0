"""Commas in values, and the command that the last line suggests."""

import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

from simtorch.cli.composer import Composer


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("report.title", "FTPL, revisited"),
        ("report.claim", "a,b"),
        ("measure.path", "a,b.csv"),
        ("out", "runs/a=1,b=2"),
    ],
)
@pytest.mark.parametrize("flags", [[], ["-m"]])
def test_a_comma_in_a_text_or_a_path_is_no_sweep(cli, key, text, flags):
    (config,) = yaml.safe_load_all(cli(*flags, f"{key}={text}", "--cfg", "job").out)
    group, _, name = key.rpartition(".")
    assert (config[group] if group else config)[name] == text


def test_files_that_exist_are_swept(cli):
    Path("a.csv").touch(), Path("b.csv").touch()
    assert "Add -m" in cli("measure.path=a.csv,b.csv", code=1).err
    assert len(list(yaml.safe_load_all(cli("-m", "measure.path=a.csv,b.csv", "--cfg", "job").out))) == 2


def test_a_number_with_commas_gets_its_own_advice(cli):
    assert "trials=10000" in cli("trials=10,000", code=1).err


@pytest.mark.slow
def test_the_last_line_starts_tensorboard_without_the_path(cli, monkeypatch, without_pictures):
    monkeypatch.setenv("PATH", "")
    _, *words = shlex.split(cli("learner=ftl", "horizon=3", "trials=2", "out=a run").out.splitlines()[-1])
    assert "regret" in subprocess.run([*words, "--inspect"], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("key", ["data.ignore", "hypotheses.ignore"])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("[Höhe]", ["Höhe"]),
        ("[CO(GT)]", ["CO(GT)"]),
        ("[a, Höhe [m],3,f(x,y),it's]", ["a", "Höhe [m]", 3, "f(x,y)", "it's"]),
        ('[温度,"a, b"]', ["温度", "a, b"]),
        ("Höhe", "Höhe"),
    ],
)
def test_a_list_of_columns_needs_no_inner_quotes(key, text, names):
    assert Composer().parse(f"{key}={text}").value() == names


def test_lists_of_columns_can_be_swept(cli):
    out = cli("-m", "experiment=dataset", "learner=ftl", "data.ignore=[Höhe],[CO(GT),a]", "--cfg", "job").out
    assert [config["data"]["ignore"] for config in yaml.safe_load_all(out)] == [["Höhe"], ["CO(GT)", "a"]]


@pytest.mark.parametrize("text", ["data.ignore=[Höhe", "data.ignore=Höhe,b", "learner.names=[Höhe]"])
def test_the_advice_on_a_value_that_cannot_be_parsed_shows_a_list(cli, text):
    assert f"'{text.partition('=')[0]}=[a,b]'" in cli(text, code=1).err
