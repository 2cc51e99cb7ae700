"""The compiled search: a problem as arrays, and the kernels that improve its plans."""
