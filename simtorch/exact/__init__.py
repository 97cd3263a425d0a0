"""Small games solved exactly, by backward induction. docs/worst-case.md gives the method.

Everything is measured against the class's first hypothesis. A hypothesis's *lead* is the mistakes that it has saved
over the first. A round picks a *move*, which is the set of hypotheses that differ from the first at the point, and a
*side*, which is +1 where the label agrees with that set. Their leads then change by the side, and the learner saves
the side times its *chance* of differing from the first hypothesis. Regret is the largest lead, less what it saved.

Shapes use M for moves, N for states and D for the dimensions of the states' lattice.
"""
