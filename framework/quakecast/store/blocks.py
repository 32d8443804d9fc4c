"""Finished blocks of an unfinished store, and their packing into its arrays.

A block's number of events is not known beforehand, so it cannot go straight to its place. Each
worker saves its block whole or not at all; when all are there, workers pack them chunk by chunk.
A block is a line of JSON, with each array's type, size, offset and checksum, then their bytes.
"""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from quakecast.arrays import Integers
from quakecast.errors import RunStopped
from quakecast.store.datasets import CHUNK, EVENT_UNITS, create_array, create_group
from quakecast.store.folder import Folder

Arrays = dict[str, NDArray[Any]]

_LONGEST_HEAD = 4096


@dataclass(frozen=True)
class Blocks:
    """The blocks of simulations that are saved in a folder."""

    folder: Folder

    def save(self, block: int, arrays: Arrays) -> None:
        """Save one-dimensional arrays atomically. Saving a block twice does no harm."""
        contents = {name: np.ascontiguousarray(values) for name, values in arrays.items()}
        layout, offset = {}, 0
        for name, values in contents.items():
            layout[name] = [values.dtype.str, values.size, offset, _checksum(values)]
            offset += values.nbytes
        buffers = (values.view(np.uint8).data for values in contents.values())
        self.folder.write(str(block), json.dumps(layout).encode() + b"\n", *buffers)

    def load(self, block: int) -> Arrays | None:
        """A block's arrays, or None if it is missing or damaged."""
        arrays = {}
        try:
            data = self.folder.read(str(block))
            start = data.index(b"\n") + 1
            for name, (dtype, size, offset, checksum) in json.loads(data[:start]).items():
                arrays[name] = np.frombuffer(data, dtype, size, start + offset).copy()
                if _checksum(arrays[name]) != checksum:
                    return None
        except (FileNotFoundError, ValueError, TypeError, AttributeError):
            return None
        return arrays

    def read_into(self, block: int, first: int, targets: Arrays) -> None:
        """Fill `targets` from row `first` of a block that was just saved or loaded."""
        try:
            head = self.folder.read(str(block), 0, _LONGEST_HEAD).partition(b"\n")[0]
            layout = json.loads(head)
            for name, target in targets.items():
                start = len(head) + 1 + layout[name][2] + first * target.itemsize
                data = self.folder.read(str(block), start, target.nbytes)
                target[:] = np.frombuffer(data, target.dtype, target.size)
        except (FileNotFoundError, ValueError, KeyError):
            raise RunStopped(
                f"Block {block} in {self.folder.location} is missing or damaged. "
                "Run the same command again to make it anew."
            ) from None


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

    def __init__(self, blocks: Blocks, root: Folder, name: str, tables: Sequence[Table]) -> None:
        self._blocks = blocks
        self._chunks = [(t, start) for t in tables for start in range(0, t.rows.sum(), CHUNK)]
        self._arrays: dict[str, zarr.Array[Any]] = {}
        group = create_group(root, name)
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
        chunks = {column: np.empty(stop - start, dtype) for column, dtype in table.columns.items()}
        for block in np.flatnonzero((ends > start) & (begins < stop) & (table.rows > 0)).tolist():
            first = max(start, int(begins[block]))
            rows = slice(first - start, ends[block] - start)
            parts = {column: chunk[rows] for column, chunk in chunks.items()}
            self._blocks.read_into(block, first - int(begins[block]), parts)
        for column, chunk in chunks.items():
            self._arrays[column][start:stop] = chunk
