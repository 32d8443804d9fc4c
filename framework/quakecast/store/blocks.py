"""Finished blocks of an unfinished store, and their packing into its arrays.

A block's number of events is not known beforehand, so it cannot go straight to its place. Each
worker saves its block whole or not at all; when all are there, workers pack them chunk by chunk.
"""

import uuid
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from quakecast.arrays import Integers
from quakecast.errors import QuakecastError
from quakecast.store.datasets import CHUNK, EVENT_UNITS, create_array, create_group

FOLDER = "unfinished-blocks"

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Blocks:
    """The saved blocks of the store at `root`."""

    root: Path

    def _path(self, block: int) -> Path:
        return self.root / FOLDER / f"{block}.npz"

    def save(self, block: int, arrays: Arrays) -> None:
        """Save a block atomically. Saving it twice does no harm."""
        draft = self._path(block).with_suffix(f".{uuid.uuid4().hex}.npz")
        try:
            np.savez(draft, allow_pickle=False, **arrays)
            draft.replace(self._path(block))
        finally:
            draft.unlink(missing_ok=True)

    def load(self, block: int, names: Sequence[str] | None = None) -> Arrays | None:
        """A block's arrays, or None if it is missing or damaged."""
        try:
            with self._path(block).open("rb") as file, np.load(file) as saved:
                return {name: saved[name] for name in names or saved.files}
        except (FileNotFoundError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            return None


@dataclass(frozen=True)
class Table:
    """Columns along one dimension, to which each block adds `rows[block]` rows."""

    dimension: str
    columns: Mapping[str, np.dtype[Any]]
    rows: Integers


class Packing:
    """Creates a group for `tables`; calling it with each number below `tasks` fills the group."""

    def __init__(self, root: Path, name: str, tables: Sequence[Table]) -> None:
        self._blocks = Blocks(root)
        self._chunks = [(t, start) for t in tables for start in range(0, t.rows.sum(), CHUNK)]
        self._arrays: dict[str, zarr.Array[Any]] = {}
        group = create_group(root, name, {})
        for table in tables:
            for column, dtype in table.columns.items():
                self._arrays[column] = create_array(
                    group,
                    column,
                    dims=[table.dimension],
                    shape=(int(table.rows.sum()),),
                    dtype=dtype,
                    attributes={"units": EVENT_UNITS[column]} if column in EVENT_UNITS else {},
                )

    @property
    def tasks(self) -> int:
        """The number of chunks to fill."""
        return len(self._chunks)

    def __call__(self, task: int) -> None:
        table, start = self._chunks[task]
        ends = np.cumsum(table.rows)
        stop = min(start + CHUNK, int(ends[-1]))
        pieces = []
        for block in np.flatnonzero((ends > start) & (ends - table.rows < stop)).tolist():
            saved = self._blocks.load(block, list(table.columns))
            if saved is None:
                raise QuakecastError(
                    f"Block {block} of {self._blocks.root} is missing or damaged. "
                    "Run the same command again to make it anew."
                )
            first = ends[block] - table.rows[block]
            pieces.append({k: v[max(start - first, 0) : stop - first] for k, v in saved.items()})
        for column in table.columns:
            self._arrays[column][start:stop] = np.concatenate([piece[column] for piece in pieces])
