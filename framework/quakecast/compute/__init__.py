"""Dask execution, seeds and progress. No other layer imports Dask."""
