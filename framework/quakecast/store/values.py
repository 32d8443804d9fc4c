"""Plain values to and from bytes, with no pickle: nothing that is read can run code.

The bytes are a NumPy archive of arrays, and of a JSON text that says how they nest.
"""

import dataclasses
import io
import json
import sys
import zipfile
from collections import Counter
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

_AS_THEY_ARE = (type(None), bool, int, float, str)
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple}
_MAPPINGS: dict[str, Any] = {"dict": dict, "Counter": Counter}


def to_bytes(value: Any) -> bytes:
    """Numbers, text, arrays, Datasets, and containers and dataclasses of those; else TypeError."""
    arrays: list[Any] = []
    layout = json.dumps(_encoded(value, arrays)).encode()
    archive = io.BytesIO()
    np.savez(archive, *arrays, layout=np.frombuffer(layout, np.uint8))
    return archive.getvalue()


def from_bytes(data: bytes) -> Any:
    """The inverse of `to_bytes`; ValueError if the bytes are damaged."""
    try:
        with np.load(io.BytesIO(data)) as arrays:
            return _decoded(json.loads(arrays["layout"].tobytes()), arrays)
    except (
        EOFError,
        KeyError,
        TypeError,
        OSError,
        RuntimeError,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(str(error)) from error


def _encoded(value: Any, arrays: list[Any]) -> Any:
    kind = type(value)

    def each(items: Any) -> list[Any]:
        return [_encoded(item, arrays) for item in items]

    if kind in _AS_THEY_ARE:
        return value
    if kind is np.ndarray or isinstance(value, np.generic):
        arrays.append(_storable(np.asarray(value)))
        return ["array" if kind is np.ndarray else "scalar", len(arrays) - 1]
    if kind in _SEQUENCES.values():
        return [kind.__name__, each(value)]
    if kind in _MAPPINGS.values():
        return [kind.__name__, each(value.items())]
    if kind is xr.Dataset:
        parts = (
            {name: (v.dims, v.values, v.attrs) for name, v in variables.items()}
            for variables in (value.data_vars, value.coords)
        )
        return ["dataset", each([*parts, value.attrs])]
    if _record_type(kind.__module__, kind.__qualname__) is kind:
        fields = tuple(value) if isinstance(value, tuple) else vars(value)
        return ["record", each([kind.__module__, kind.__qualname__, fields])]
    raise TypeError(f"a {kind.__name__} cannot be saved")


def _storable(array: Any) -> Any:
    if array.dtype.kind in "OT" and all(type(item) is str for item in array.flat):
        return np.array(array.tolist(), str)
    if array.dtype.hasobject:
        raise TypeError("an array of objects cannot be saved")
    return array


def _decoded(node: Any, arrays: Any) -> Any:
    if not isinstance(node, list):
        return node
    tag, content = node
    if tag in ("array", "scalar"):
        array = arrays[f"arr_{content}"]
        return array if tag == "array" else array[()]
    items = [_decoded(item, arrays) for item in content]
    if tag in _SEQUENCES:
        return _SEQUENCES[tag](items)
    if tag in _MAPPINGS:
        return _MAPPINGS[tag](dict(items))
    if tag == "dataset":
        return xr.Dataset(*items)
    module, name, fields = items
    if (kind := _record_type(module, name)) is None:
        raise ValueError(f"there is no class {name}")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields)
    record = object.__new__(kind)
    vars(record).update(fields)
    return record


def _record_type(module: str, name: str) -> type | None:
    """The dataclass or named tuple of this name, from a module that is already loaded."""
    found: Any = reduce(
        lambda o, key: getattr(o, key, None), name.split("."), sys.modules.get(module)
    )
    if not isinstance(found, type):
        return None
    is_named_tuple = issubclass(found, tuple) and hasattr(found, "_fields")
    return found if is_named_tuple or dataclasses.is_dataclass(found) else None
