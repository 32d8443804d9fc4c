"""The archived stores of each format: one of every kind."""

import tarfile
from pathlib import Path


def unpack(version, folder):
    with tarfile.open(Path(__file__).parent / "store/formats" / f"{version}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
