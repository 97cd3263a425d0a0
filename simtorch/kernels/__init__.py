"""What the CPU's routines share: the compiler, the generator and vectors.

The numba kernels are serial and release the GIL: the game runs them from a thread pool, one slice of trials each.
"""
