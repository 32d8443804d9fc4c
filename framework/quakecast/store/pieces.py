"""The finished pieces of a campaign, each named by a hash of all that it depends on.

They are kept beside the Zarr groups, so that a campaign that grows computes only what is new.
A piece is a NumPy archive of arrays, with their labels in JSON. Removing one loses only time.
"""

import json
import uuid
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from quakecast.store.datasets import plain_attributes

FOLDER = "pieces"


@dataclass(frozen=True)
class Pieces:
    """The pieces of the store at `root`."""

    root: Path

    def _path(self, key: str) -> Path:
        return self.root / FOLDER / f"{key}.npz"

    def save(self, key: str, datasets: Mapping[str, xr.Dataset]) -> None:
        """Save a piece atomically. Saving it twice does no harm."""
        arrays: list[Any] = []
        layout = {}
        for name, dataset in datasets.items():
            variables = {}
            for label, variable in dataset.variables.items():
                values = variable.values
                is_coordinate = label in dataset.coords
                attributes = plain_attributes(variable.attrs)
                variables[label] = [len(arrays), variable.dims, attributes, is_coordinate]
                arrays.append(
                    np.array(values.tolist(), str) if values.dtype.kind in "OT" else values
                )
            layout[name] = [variables, plain_attributes(dataset.attrs)]
        path = self._path(key)
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.npz")
        try:
            np.savez(draft, *arrays, layout=np.frombuffer(json.dumps(layout).encode(), np.uint8))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def load(self, key: str) -> dict[str, xr.Dataset] | None:
        """A piece's datasets, or None if it is missing or damaged."""
        datasets = {}
        try:
            with self._path(key).open("rb") as file, np.load(file) as saved:
                for name, (variables, attributes) in json.loads(saved["layout"].tobytes()).items():
                    data, coords = dict[str, xr.Variable](), dict[str, xr.Variable]()
                    for label, (number, dims, labels, is_coordinate) in variables.items():
                        variable = xr.Variable(dims, saved[f"arr_{number}"], labels)
                        (coords if is_coordinate else data)[label] = variable
                    datasets[name] = xr.Dataset(data, coords, attributes)
        except (FileNotFoundError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None
        return datasets

    def keep_only(self, keys: Collection[str]) -> None:
        """Remove every other piece."""
        for path in (self.root / FOLDER).glob("*.npz"):
            if path.name.removesuffix(".npz") not in keys:
                path.unlink()
