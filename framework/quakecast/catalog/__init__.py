"""Catalogues, regions, time windows and magnitude bins."""
