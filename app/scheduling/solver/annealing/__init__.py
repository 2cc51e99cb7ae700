"""This package holds simulated annealing, compiled with numba, and the arrays that kernels read."""
