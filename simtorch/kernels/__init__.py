"""Tuned code behind the plain torch functions, which define what it must compute.

The numba kernels are serial and release the GIL: the game runs them from a thread pool, one slice of trials each.
"""
