"""The files of a Zarr group, told apart from any that a user keeps among them."""

import itertools
import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

METADATA = "zarr.json"

_CHUNKS = "c"


def list_nodes(root: Path, group: str) -> dict[str, Any]:
    """The metadata of `group` and of everything in it, by path from `root`."""
    return {
        file.parent.relative_to(root).as_posix(): json.loads(file.read_bytes())
        for file in sorted((root / group).rglob(METADATA))
    }


def missing_chunk(root: Path, nodes: Mapping[str, Any]) -> str | None:
    """A chunk whose file is gone, which Zarr would silently read as zeros."""
    for path, node in nodes.items():
        if node["node_type"] == "array":
            sizes = zip(
                node["shape"], node["chunk_grid"]["configuration"]["chunk_shape"], strict=True
            )
            for index in itertools.product(*(range(-(-size // step)) for size, step in sizes)):
                chunk = "/".join([path, _CHUNKS, *map(str, index)])
                if not (root / chunk).is_file():
                    return chunk
    return None


def remove_node(folder: Path) -> None:
    """Delete a group or an array. Other files stay, and so do the folders that hold them."""
    if folder.is_symlink() or not folder.is_dir():
        return
    for entry in list(folder.iterdir()):
        is_chunks = entry.name == _CHUNKS and not (entry / METADATA).exists()
        if is_chunks and entry.is_dir():
            shutil.rmtree(entry)
        elif is_chunks or entry.name == METADATA:
            entry.unlink()
        else:
            remove_node(entry)
    with suppress(OSError):
        folder.rmdir()


def move_node(source: Path, target: Path) -> None:
    """Move a group or an array to `target`, beside the files that are there."""
    if source.is_dir() and target.is_dir():
        for entry in list(source.iterdir()):
            move_node(entry, target / entry.name)
    else:
        source.replace(target)
