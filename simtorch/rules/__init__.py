"""The ways to turn a history into a prediction. A learner states its rule by deriving from it.

A rule's `cpu.py` and `gpu.py` have `join(learner, game, device)`, which joins its loop over rounds to the routines of
the class and the noise into a `Kernel`, or raises `NoKernel`.
"""
