"""One result in one Zarr store, which is complete or says that it is not.

Until `commit`, the root's consolidated metadata list no groups, so that even xarray on its own
sees nothing but the attribute ``complete: false``. A result that overwrites another is
written in a folder inside it, so the old one stays whole until the new one is ready.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from quakecast.errors import QuakecastError
from quakecast.store import blocks
from quakecast.store.datasets import write_dataset
from quakecast.store.files import METADATA, list_nodes, missing_chunk, move_node, remove_node
from quakecast.store.provenance import FORMAT_VERSION, Provenance

State = Literal["new", "unfinished", "complete"]

# The groups that a store may have. Anything else in its folder is the user's.
PARTS = ("campaign", "catalogs", "evaluation", "fit", "forecast", "hazard", "history")

_REPLACEMENT = "unfinished-replacement"
_DRAFT = ".zarr.json."


class Store:
    """The store at a path, whether it exists yet or not."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise QuakecastError(f"A store needs a path, and {path!r} is none.")
        if "://" in os.fspath(path):
            raise QuakecastError(f"{os.fspath(path)} is a URL; a store needs a path on a disk.")
        self.path = Path(path).expanduser().resolve()
        self.name = os.fspath(path)
        self._replaces: Store | None = None

    def attributes(self) -> dict[str, Any] | None:
        """The root's attributes; None if there is no quakecast store here."""
        try:
            attributes = dict(json.loads((self.path / METADATA).read_bytes())["attributes"])
            version = int(attributes["quakecast_format"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None
        if version > FORMAT_VERSION:
            raise QuakecastError(
                f"{self.name} has store format {version}, and this quakecast knows formats up to "
                f"{FORMAT_VERSION}. Upgrade quakecast."
            )
        return attributes

    def state(self, provenance: Provenance, *, overwrite: bool) -> State:
        """How much of this result is here. Refuses a path that holds anything else."""
        stored = self.attributes()
        if stored is None:
            self._require_vacant()
            return "new"
        differences = _differences(provenance, stored)
        if differences and not overwrite:
            raise QuakecastError(
                f"{self.name} was made from other inputs (different {', '.join(differences)}). "
                "Choose another --out, or replace it with --overwrite."
            )
        if stored["complete"] and not overwrite:
            return "complete"
        self._require_own_parts()
        if not overwrite:
            return "unfinished"
        return "unfinished" if self.draft(provenance)._can_finish(provenance) else "new"

    def draft(self, provenance: Provenance) -> "Store":
        """The store to write this result in: this one, or one that replaces it on `commit`."""
        stored = self.attributes()
        if stored is None or not (stored["complete"] or _differences(provenance, stored)):
            return self
        draft = Store(self.path / _REPLACEMENT)
        draft.name, draft._replaces = self.name, self
        return draft

    def _can_finish(self, provenance: Provenance) -> bool:
        stored = self.attributes()
        if stored is None or _differences(provenance, stored):
            return False
        try:
            return all(self.read(part) is not None for part in stored["parts"])
        except QuakecastError:
            return False

    def _require_own_parts(self) -> None:
        for entry in (self.path / part for part in (*PARTS, _REPLACEMENT, blocks.FOLDER)):
            is_store = entry.name in PARTS and Store(entry).attributes() is not None
            if is_store or entry.is_symlink() or entry.is_file():
                raise QuakecastError(
                    f"{entry} is not part of the store {self.name}, which needs that name. "
                    "Move it away, or choose another --out."
                )

    def _require_vacant(self) -> None:
        if self.path.exists() and (
            not self.path.is_dir()
            or any(not entry.name.startswith(_DRAFT) for entry in self.path.iterdir())
        ):
            raise QuakecastError(
                f"{self.name} exists and is not a quakecast store, so it is left alone, even with "
                "--overwrite. Choose another --out."
            )
        folder = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise QuakecastError(
                f"{self.name} cannot be made, since {folder} is not a folder that you may write "
                "to. Choose another --out."
            )

    def begin(self, provenance: Provenance) -> None:
        """Start the store afresh. Files that quakecast did not put in it are kept."""
        self.path.mkdir(parents=True, exist_ok=True)
        self._clear(provenance.attributes())
        (self.path / blocks.FOLDER).mkdir()

    def _clear(self, attributes: Mapping[str, Any]) -> None:
        self._write_root({**attributes, "complete": False, "parts": []}, {})
        for part in PARTS:
            remove_node(self.path / part)
        shutil.rmtree(self.path / blocks.FOLDER, ignore_errors=True)

    def write(self, part: str, groups: Mapping[str, xr.Dataset]) -> None:
        """Write the group `part` (key "") and groups below it, then record it as finished."""
        assert part in PARTS, f"{part} must be listed in PARTS"
        for name, dataset in groups.items():
            write_dataset(self.path, f"{part}/{name}".rstrip("/"), dataset)
        attributes = self._own_attributes()
        self._write_root(attributes | {"parts": sorted({*attributes["parts"], part})}, {})

    def read(self, part: str) -> xr.DataTree | None:
        """A finished part of the store, complete or not; None if that part is not finished."""
        if part not in self._own_attributes()["parts"]:
            return None
        with self.reading():
            self._require_chunks(list_nodes(self.path, part))
            return _open(self.path / part, consolidated=False).load()

    def commit(self, messages: Sequence[str]) -> None:
        """Make the store complete, in one atomic step, with the run's warnings in it."""
        attributes, home = self._own_attributes(), self._replaces or self
        parts = [part for part in PARTS if (self.path / part / METADATA).is_file()]
        listing = {k: v for part in parts for k, v in list_nodes(self.path, part).items()}
        if home is not self:
            home._clear(attributes)
            for part in parts:
                move_node(self.path / part, home.path / part)
        home._write_root(attributes | {"complete": True, "warnings": list(messages)}, listing)
        for leftover in (blocks.FOLDER, _REPLACEMENT):
            shutil.rmtree(home.path / leftover, ignore_errors=True)

    def open(self) -> xr.DataTree:
        """The complete store, lazily."""
        if not self._own_attributes()["complete"]:
            raise QuakecastError(
                f"{self.name} is not complete. Run the command that began it again to finish it."
            )
        with self.reading():
            root = json.loads((self.path / METADATA).read_bytes())
            self._require_chunks(root["consolidated_metadata"]["metadata"])
            return _open(self.path, consolidated=True)

    def _require_chunks(self, nodes: Mapping[str, Any]) -> None:
        if chunk := missing_chunk(self.path, nodes):
            raise ValueError(f"{chunk} is missing")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns the errors that come of a damaged store into one that says so."""
        try:
            yield
        except QuakecastError:
            raise
        except (ValueError, RuntimeError, KeyError, FileNotFoundError) as error:
            raise QuakecastError(
                f"{self.name} is damaged ({error}). Make it anew with --overwrite."
            ) from error

    def _own_attributes(self) -> dict[str, Any]:
        attributes = self.attributes()
        if attributes is None:
            fault = "is not a quakecast store" if self.path.exists() else "does not exist"
            raise QuakecastError(f"{self.name} {fault}. Name a path that was given to --out.")
        return attributes

    def _write_root(self, attributes: Mapping[str, Any], listing: Mapping[str, Any]) -> None:
        root = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attributes,
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": listing,
            },
        }
        draft = self.path / f"{_DRAFT}{uuid.uuid4().hex}"
        draft.write_text(json.dumps(root, indent=1), encoding="utf-8")
        draft.replace(self.path / METADATA)


def _differences(provenance: Provenance, stored: Mapping[str, Any]) -> list[str]:
    differences = provenance.differences(stored)
    # Blocks from two versions must not be mixed; a finished result stands whoever made it.
    if not stored["complete"] and stored["versions"] != provenance.attributes()["versions"]:
        differences.append("software versions")
    return differences


def _open(path: Path, *, consolidated: bool) -> xr.DataTree:
    # Nothing was encoded, so a plugin's units, such as "days since 2000", must decode nothing.
    return xr.open_datatree(
        path,
        engine="zarr",
        consolidated=consolidated,
        chunks=None,
        decode_times=False,
        decode_timedelta=False,
    )
