"""The tools that compiled kernels are written with."""
