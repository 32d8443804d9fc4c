"""One result in one Zarr store, which is complete or says that it is not.

Until `commit`, the root's consolidated metadata list no groups, so that even xarray on its own
sees nothing but the attribute ``complete: false``.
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
from quakecast.store.provenance import FORMAT_VERSION, Provenance

State = Literal["new", "unfinished", "complete"]

_ROOT = "zarr.json"
_DRAFT = ".zarr.json."


class Store:
    """The store at a path, whether it exists yet or not."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if "://" in os.fspath(path):
            raise QuakecastError(f"{os.fspath(path)} is a URL; a store needs a path on a disk.")
        self.path = Path(path).expanduser().resolve()
        self.name = os.fspath(path)

    def attributes(self) -> dict[str, Any] | None:
        """The root's attributes; None if there is no quakecast store here."""
        try:
            attributes = dict(json.loads((self.path / _ROOT).read_bytes())["attributes"])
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
        if stored is None or overwrite:
            return "new"
        differences = provenance.differences(stored)
        if not stored["complete"] and stored["versions"] != provenance.attributes()["versions"]:
            differences.append("software versions")
        if differences:
            raise QuakecastError(
                f"{self.name} was made from other inputs (different {', '.join(differences)}). "
                "Choose another --out, or replace it with --overwrite."
            )
        return "complete" if stored["complete"] else "unfinished"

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
        self._write_root(provenance.attributes() | {"complete": False, "parts": []}, {})
        for entry in self.path.iterdir():
            if entry.name == blocks.FOLDER or self._is_own_group(entry):
                shutil.rmtree(entry)
        (self.path / blocks.FOLDER).mkdir()

    @staticmethod
    def _is_own_group(entry: Path) -> bool:
        is_group = (entry / _ROOT).is_file() and not entry.is_symlink()
        return is_group and Store(entry).attributes() is None

    def write(self, part: str, groups: Mapping[str, xr.Dataset]) -> None:
        """Write the group `part` (key "") and groups below it, then record it as finished."""
        for name, dataset in groups.items():
            write_dataset(self.path, f"{part}/{name}".rstrip("/"), dataset)
        attributes = self._own_attributes()
        self._write_root(attributes | {"parts": sorted({*attributes["parts"], part})}, {})

    def read(self, part: str) -> xr.DataTree | None:
        """A finished part of the store, complete or not; None if that part is not finished."""
        if part not in self._own_attributes()["parts"]:
            return None
        with self.reading():
            return _open(self.path / part, consolidated=False).load()

    def commit(self, messages: Sequence[str]) -> None:
        """Make the store complete, in one atomic step, with the run's warnings in it."""
        listing = {
            file.parent.relative_to(self.path).as_posix(): json.loads(file.read_bytes())
            for entry in sorted(self.path.iterdir())
            if self._is_own_group(entry)
            for file in sorted(entry.rglob(_ROOT))
        }
        finished = {"complete": True, "warnings": list(messages)}
        self._write_root(self._own_attributes() | finished, listing)
        shutil.rmtree(self.path / blocks.FOLDER, ignore_errors=True)

    def open(self) -> xr.DataTree:
        """The complete store, lazily."""
        if not self._own_attributes()["complete"]:
            raise QuakecastError(
                f"{self.name} is not complete. Run the command that began it again to finish it."
            )
        with self.reading():
            return _open(self.path, consolidated=True)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns the errors that come of a damaged store into one that says so."""
        try:
            yield
        except QuakecastError:
            raise
        except (ValueError, RuntimeError, KeyError) as error:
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
        draft.replace(self.path / _ROOT)


def _open(path: Path, *, consolidated: bool) -> xr.DataTree:
    return xr.open_datatree(path, engine="zarr", consolidated=consolidated, chunks=None)
