"""Files that are written whole or left as they were."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quakecast.errors import QuakecastError


def require_free(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Before any work: refuse an ``--out`` that cannot be written, or that would lose a file."""
    if not (name := os.fspath(path)) or "://" in name:
        raise QuakecastError(f"--out must be a path on a disk, not {name!r}.")
    target = Path(path).expanduser()
    if target.exists() and not overwrite:
        raise QuakecastError(f"{name} exists. Choose another --out, or add --overwrite.")
    if not target.parent.is_dir():
        raise QuakecastError(f"Cannot write {name}: there is no folder {target.parent}.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` if the block ends well."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        raise QuakecastError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            yield draft
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise QuakecastError(f"Cannot write {path}: {error.strerror or error}.") from None
