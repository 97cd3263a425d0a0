"""Counter-based draws: each is a pure function of (seed, stream, trial, round, position).

Shapes, here and in every layer above: B trials, C consecutive rounds, X points, A cells, H hypotheses, K hints a
round, R recorded rounds. A cell is a set of points on which all hypotheses agree. Rounds count from 1, and round 0
is for draws made before the game.
"""
