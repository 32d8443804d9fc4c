"""An evaluator's figures as JSON values."""

from typing import Any

import xarray as xr

from quakecast.catalog.times import format_time


def scalars(dataset: xr.Dataset) -> dict[str, Any]:
    """The variables that have no dimensions."""
    values = {str(name): v.values[()] for name, v in dataset.data_vars.items() if v.ndim == 0}
    return {name: _plain(value) for name, value in values.items()}


def _plain(value: Any) -> Any:
    if getattr(value, "dtype", None) is None:
        return value
    return format_time(value) if value.dtype.kind == "M" else value.item()
