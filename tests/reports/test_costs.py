"""Regret beside its cost, for learners that state their work and for those that do not."""

import numpy as np
from support.made_up_runs import made_up

from simtorch.reports.costs import calls_section, cost_section
from simtorch.reports.runs import Reported, arrange

STATED = {"parameters": {"oracle_inputs_per_round": 99}}


def runs_of(*records):
    return arrange([Reported.of(record) for record in records])


def drawn(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines if line.get_label()[0] != "_"}


def test_a_learner_that_states_no_work_is_named_and_drawn_by_its_counted_calls():
    section = cost_section(runs_of(made_up(mean=8, spread=0, info=STATED), made_up("mine", mean=5, spread=0)))
    rows = [(row["learner"], row["work"], row["oracle_calls_per_round"]) for row in section.data]
    assert rows == [("ftpl", 100, 1), ("mine", None, 1)]
    assert section.findings[0].startswith("Work is unknown for mine")
    work, calls = map(drawn, section.figure().axes)
    assert list(work) == ["ftpl", "mine: unknown, so not drawn"] and work["ftpl"] == [[100, 8]]
    assert calls == {"ftpl": [[1, 8]], "mine": [[1, 5]]}


def test_it_is_kept_along_a_sweep_of_the_game_too():
    records = [made_up(name, T, info=info) for name, info in {"ftpl": STATED, "mine": {}}.items() for T in (16, 64)]
    section = cost_section(runs_of(*records))
    assert "work a round from 100 to 100" in section.findings[1] and "calls a round from 1 to 1" in section.findings[2]
    _, work, calls, _ = section.figure().axes
    assert work.get_title() == "unknown for mine"
    assert [list(line.get_ydata()) for line in calls.lines] == [[1, 1], [1, 1]]


def test_no_calls_and_many_calls_share_an_axis():
    records = [made_up(name) for name in ("hedge", "ftpl", "mine")]
    for record, calls in zip(records, (0, 1, 500), strict=True):
        record.outcomes["oracle_calls"] = np.full(40, 64 * calls)
    (axes,) = calls_section(runs_of(*records)).figure().axes
    assert {name: points[0][0] for name, points in drawn(axes).items()} == {"hedge": 0, "ftpl": 1, "mine": 500}
    assert axes.get_xlim()[0] < 0 and axes.get_xlim()[1] > 500
