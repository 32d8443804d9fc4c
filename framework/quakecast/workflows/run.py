"""What every workflow does around its work: workers, seeds, warnings and the store."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TypeVar

import xarray as xr

from quakecast.compute.context import RunContext
from quakecast.compute.executor import Executor, Scheduler
from quakecast.compute.seeds import Seed
from quakecast.errors import QuakecastError, QuakecastWarning
from quakecast.plugin.registry import installed
from quakecast.store.provenance import Provenance
from quakecast.store.store import State, Store
from quakecast.workflows.outcome import Outcome

PathLike = str | os.PathLike[str]


R = TypeVar("R", bound=Outcome)


@dataclass(frozen=True)
class Run:
    """One call of a workflow."""

    executor: Executor
    context: RunContext
    store: Store | None
    overwrite: bool

    @property
    def seed(self) -> int:
        """The user's seed."""
        return self.context.seed.root

    def state(self, provenance: Provenance) -> State:
        """How much of this result the store already has."""
        return self.store.state(provenance, overwrite=self.overwrite) if self.store else "new"

    def recall(self, messages: list[str] | tuple[str, ...]) -> None:
        """Repeat the warnings of a result that is reused."""
        for message in messages:
            self.context.warn(message)

    def produce(
        self,
        provenance: Provenance,
        compute: Callable[[], R],
        groups: Callable[[R], Mapping[str, xr.Dataset]],
        restore: Callable[[xr.DataTree, Path], R],
        other_parts: Callable[[R], Mapping[str, xr.Dataset]] = lambda _: {},
        *,
        part: str = "fit",
    ) -> R:
        """A result with its summary in `part`: read if the store has it, else computed and kept."""
        if self.state(provenance) == "complete" and self.store:
            with self.store.reading():
                result = restore(self.store.open().children[part], self.store.path)
            self.recall(result.warnings)
            return result
        result = compute()
        if self.store is None:
            return result
        contents, draft = groups(result), self.store.draft(provenance)
        draft.begin(provenance)
        draft.write(part, contents)
        for name, dataset in other_parts(result).items():
            draft.write(name, {"": dataset})
        draft.commit(result.warnings)
        return replace(result, out=self.store.path)


@contextmanager
def running(
    *,
    seed: int,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Iterator[Run]:
    """A `Run`, whose warnings are issued when it ends, even if it fails."""
    store = None if out is None else Store(out)
    executor = Executor(workers=workers, scheduler=scheduler, progress=progress)
    context = RunContext(Seed(seed), executor)
    try:
        with executor:
            yield Run(executor, context, store, overwrite)
    except OSError as error:
        if store is None or error.errno is None:
            raise
        if isinstance(error.filename, str | Path) and not (
            Path(error.filename).is_relative_to(store.path)
            or store.path.is_relative_to(error.filename)
        ):
            raise
        raise QuakecastError(
            f"{store.name} could not be written: {error.strerror}. Mend that, and run the same "
            "command again to finish it."
        ) from error
    finally:
        for message in (*installed().failures, *context.warnings):
            warnings.warn(message, QuakecastWarning, stacklevel=4)


def whole_number(flag: str, value: float, most: int = 10**9) -> int:
    """`value` as a count from 1 to `most`."""
    if not (isinstance(value, Real) and 1 <= value <= most and value == int(value)):
        raise QuakecastError(f"{flag} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)
