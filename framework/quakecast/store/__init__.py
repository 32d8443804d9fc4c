"""Zarr stores: their schema, their provenance, and finishing one that was interrupted."""
