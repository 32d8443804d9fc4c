"""Kernels that take and return arrays, and know nothing of catalogues, Dask or files."""
