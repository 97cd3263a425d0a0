"""Dividing a grid of cases between the quick suite and the slow one."""

import itertools

import pytest


def in_turn(games, learners):
    """Return every named game with every learner. In the quick suite, the learners take turns."""
    return [
        pytest.param(
            name,
            learner,
            marks=() if index % len(learners) == turn else pytest.mark.slow,
            id=f"{name}-{type(learner).__name__}",
        )
        for (index, name), (turn, learner) in itertools.product(enumerate(games), enumerate(learners))
    ]
