"""Finished pieces of work, each under a name that says all that it depends on."""

from dataclasses import dataclass
from typing import Any

from quakecast.store.folder import Folder, is_draft
from quakecast.store.values import from_bytes, to_bytes


@dataclass(frozen=True)
class Pieces:
    """The pieces in a folder. Removing one loses only time."""

    folder: Folder

    def save(self, key: str, value: Any) -> None:
        """Save a piece atomically; TypeError if it is no plain value. Twice does no harm."""
        self.folder.write(f"{key}.npz", to_bytes(value))

    def load(self, key: str) -> Any:
        """A piece, or None if it is missing or damaged."""
        try:
            return from_bytes(self.folder.read(f"{key}.npz"))
        except (FileNotFoundError, ValueError):
            return None

    def clear(self) -> None:
        """Remove every piece."""
        self.folder.remove(name for name in self.folder.names() if name.endswith(".npz"))

    def remove_drafts(self) -> None:
        """Remove what writers that were killed left."""
        self.folder.remove(filter(is_draft, self.folder.names()))
