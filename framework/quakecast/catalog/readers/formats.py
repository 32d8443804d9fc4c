"""Opening a file, and telling its format by its content."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from pathlib import Path

from quakecast.catalog.readers.decoding import decode
from quakecast.catalog.readers.delimited import read_delimited
from quakecast.catalog.readers.options import ReadOptions
from quakecast.catalog.readers.table import RawTable, Warn
from quakecast.errors import QuakecastError

MOST_BYTES = 2**31

_BINARY_FORMATS = {
    b"PK\x03\x04": "an xlsx workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an xls workbook",
    b"PAR1": "Parquet",
    b"ARROW1": "Arrow",
    b"\x89HDF": "HDF5",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"MATLAB 5.0": "a MATLAB file",
    b"SQLite format": "an SQLite database",
    b"%PDF": "PDF",
    b"\x28\xb5\x2f\xfd": "Zstandard data",
}
_TEXT_FORMATS = {
    r"(?i)\A\s*<(\?xml|(\w+:)?quakeml)": "QuakeML or other XML",
    r"(?i)\A\s*<(!doctype|html)": "a web page",
    r'\A\s*(\{\s*["}]|\[\s*[\[\]{])': "GeoJSON or other JSON",
    r"(?m)^CENTROID: ": "Global CMT ndk",
}


def read_table(path: Path, options: ReadOptions, warn: Warn) -> RawTable:
    """The raw table in the file at `path`."""
    content = _load(path)
    for signature, name in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise _unsupported(name)
    text = decode(content, warn)
    del content
    for pattern, name in _TEXT_FORMATS.items():
        if re.search(pattern, text[:4096]):
            raise _unsupported(name)
    return read_delimited(text, options, warn)


def _unsupported(name: str) -> QuakecastError:
    return QuakecastError(
        f"this is {name}, which cannot be read. Save or download the catalogue as CSV."
    )


def _load(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = _read_limited(file)
    except OSError as error:
        raise QuakecastError(f"cannot be opened: {error.strerror}. Check the path.") from None
    try:
        if content.startswith(b"\x1f\x8b"):
            return _read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
        if re.match(rb"BZh\d", content):
            return _read_limited(bz2.BZ2File(io.BytesIO(content)))
        if content.startswith(b"\xfd7zXZ"):
            return _read_limited(lzma.LZMAFile(io.BytesIO(content)))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise QuakecastError(
            "the compressed data are damaged or truncated. Download or copy the file again."
        ) from None
    return content


def _read_limited(file: io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(2**24):
        content.write(chunk)
        if content.tell() > MOST_BYTES:
            raise QuakecastError(
                f"it holds more than the limit of {MOST_BYTES:,} bytes. Split it, or leave out "
                "columns that are not needed."
            )
    return content.getvalue()
