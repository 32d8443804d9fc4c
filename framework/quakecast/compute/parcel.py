"""Work on its way to the workers: pickled once, and unpickled once on each, after a check."""

import functools
import io
import pickle
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import cloudpickle

from quakecast.compute.needs import CURE, Needs, library_versions, this_worker
from quakecast.errors import RunStopped


class Parcel:
    """One node of a graph. Dask, and the scheduler, never look inside."""

    def __init__(self, contents: Any) -> None:
        self.key = f"input-{uuid.uuid4().hex}"
        self._contents = contents

    def opened(self, inputs: Sequence["Parcel"] = ()) -> Any:
        """The contents, which may refer to those of `inputs`."""
        return self._contents


class SealedParcel(Parcel):
    """For another process. Whatever is in one of `inputs` is not pickled again."""

    def __init__(self, contents: Any, needs: Needs, inputs: Mapping[int, Parcel]) -> None:
        super().__init__(None)
        buffer = io.BytesIO()
        _Pickler(buffer, inputs).dump(contents)
        self._pickled, self._needs, self._libraries = buffer.getvalue(), needs, library_versions()
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_contents": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def opened(self, inputs: Sequence[Parcel] = ()) -> Any:
        with self._lock:
            if self._contents is None:
                # This worker may have joined since the cluster was checked.
                if faults := self._needs.unmet(self._libraries):
                    raise RunStopped(f"{this_worker()} {' and '.join(faults)}. {CURE}")
                one_blas_thread()
                by_key = {parcel.key: parcel for parcel in inputs}
                self._contents = _Unpickler(io.BytesIO(self._pickled), by_key).load()
        return self._contents


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, inputs: Mapping[int, Parcel]) -> None:
        super().__init__(file)
        self._inputs = inputs

    def persistent_id(self, value: object) -> str | None:
        return parcel.key if (parcel := self._inputs.get(id(value))) else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, inputs: Mapping[str, Parcel]) -> None:
        super().__init__(file)
        self._inputs = inputs

    def persistent_load(self, key: str) -> Any:
        return self._inputs[key].opened()


def one_blas_thread() -> Callable[[], None]:
    """Hold BLAS to one thread, and return what lifts that.

    Each task has a core, and BLAS's sums depend on its number of threads.
    """
    lift: Callable[[], None] = _blas().limit(limits=1).restore_original_limits
    return lift


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    # SciPy has a BLAS of its own, which is found only once it is loaded.
    __import__("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")
