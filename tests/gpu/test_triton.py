"""The Triton kernels: their bits, and their compilation."""
