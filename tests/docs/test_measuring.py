"""The examples of docs/measuring.md, held to brute force."""

import itertools
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from simtorch import check

PAGE = (Path(__file__).parents[2] / "docs" / "measuring.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("k", [0, 1, 2, 5])
def test_the_best_sequence_with_switches_is_the_best_of_all(k):
    names, random = {}, np.random.default_rng(k)
    exec(blocks("python")[1].partition("\nresult =")[0], names)
    table, x, y = random.choice([-1, 1], (3, 4)), random.integers(4, size=(20, 6)), random.choice([-1, 1], (20, 6))
    allowed = [rows for rows in itertools.product(range(3), repeat=6) if np.count_nonzero(np.diff(rows)) <= k]
    least = np.min([(table[rows, x] != y).sum(axis=1) for rows in allowed], axis=0)
    np.testing.assert_array_equal(names["best_with_switches"](table, x, y, k), least)


@pytest.mark.slow
def test_the_page_runs_and_gives_what_it_says(cli, capsys):
    names = {"__name__": "measuring"}
    exec("\n".join(blocks("python")), names)
    changes, exponent, *by_switches = map(float, re.findall(r"\d+\.\d+", capsys.readouterr().out))
    assert f"about {changes:.1f} times" in PAGE and f"exponent of {exponent:.2f}" in PAGE
    assert "about {:.0f}. It is about {:.0f} against one switch, and {:.0f} against".format(*by_switches) in PAGE
    assert by_switches[0] == pytest.approx(names["result"].summary["regret"]["mean"])

    short = names["study"][0]
    leaders = short.traces()["hypothesis"]
    counted = (leaders[:, 1:] != leaders[:, :-1]).cumsum(axis=1)
    np.testing.assert_array_equal(short.logged["leader changes"][:, 1:], counted)
    check(names["line"], names["Counting"](), names["coin_flips"])

    for line in blocks("sh")[0].splitlines():
        cli(*shlex.split(line)[1:])
    assert Path("runs/drift/trace-3.csv").is_file()
