"""Triton kernels for CUDA devices. Each gives the bits of the torch code that it stands in for.

Only `kernels` imports Triton, and it is imported only inside a check that may fail.
"""
