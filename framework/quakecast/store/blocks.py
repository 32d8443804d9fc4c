"""Finished blocks of an unfinished store, and their packing into its arrays.

A block's number of events is not known beforehand, so it cannot go straight to its place. Each
worker saves its block whole or not at all; when all are there, workers pack them chunk by chunk.
A block is a line of JSON, with each array's type, size, offset and checksum, then their bytes.
"""

import json
import os
import uuid
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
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
        return self.root / FOLDER / str(block)

    def save(self, block: int, arrays: Arrays) -> None:
        """Save one-dimensional arrays atomically. Saving a block twice does no harm."""
        contents = {name: np.ascontiguousarray(values) for name, values in arrays.items()}
        layout, offset = {}, 0
        for name, values in contents.items():
            layout[name] = [values.dtype.str, values.size, offset, _checksum(values)]
            offset += values.nbytes
        draft = self._path(block).with_suffix(f".{uuid.uuid4().hex}")
        try:
            with draft.open("wb") as file:
                file.write(json.dumps(layout).encode() + b"\n")
                file.writelines(values.view(np.uint8).data for values in contents.values())
            draft.replace(self._path(block))
        finally:
            draft.unlink(missing_ok=True)

    def load(self, block: int) -> Arrays | None:
        """A block's arrays, or None if it is missing or damaged."""
        arrays = {}
        try:
            with self._path(block).open("rb") as file:
                for name, (dtype, size, _, checksum) in json.loads(file.readline()).items():
                    arrays[name] = np.fromfile(file, dtype, size)
                    if _checksum(arrays[name]) != checksum or arrays[name].size != size:
                        return None
        except (FileNotFoundError, ValueError, TypeError, AttributeError):
            return None
        return arrays

    def read_into(self, block: int, name: str, first: int, target: NDArray[Any]) -> None:
        """Fill `target` from row `first` of one array of a block that was just saved or loaded."""
        with suppress(FileNotFoundError, ValueError), self._path(block).open("rb") as file:
            offset = json.loads(file.readline())[name][2]
            file.seek(offset + first * target.itemsize, os.SEEK_CUR)
            if file.readinto(target.view(np.uint8).data) == target.nbytes:
                return
        raise QuakecastError(
            f"Block {block} of {self.root} is missing or damaged. "
            "Run the same command again to make it anew."
        )


def _checksum(values: NDArray[Any]) -> int:
    return zlib.crc32(values.view(np.uint8).data)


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
        begins = ends - table.rows
        for column, dtype in table.columns.items():
            chunk = np.empty(stop - start, dtype)
            for block in np.flatnonzero((ends > start) & (begins < stop)).tolist():
                first = max(start, int(begins[block]))
                part = chunk[first - start : ends[block] - start]
                self._blocks.read_into(block, column, first - int(begins[block]), part)
            self._arrays[column][start:stop] = chunk
