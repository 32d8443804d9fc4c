"""Runs block graphs in this process, on local workers or on a cluster."""

import itertools
import logging
from collections.abc import Callable
from contextlib import ExitStack
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, cast

import dask.threaded
from dask.system import CPU_COUNT

from quakecast.compute.graph import BlockGraph, block_graph
from quakecast.compute.progress import Progress
from quakecast.errors import QuakecastError

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Scheduler: TypeAlias = "str | Client"

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 300


class Executor:
    """Where blocks run. Use it in a ``with`` statement, which stops the workers that it starts.

    Args:
        workers: Start this many local worker processes.
        scheduler: Use this Dask scheduler's address, or this client.
        threads: Threads for work done in this process; by default one for each core.
        progress: Show progress bars.
    """

    def __init__(
        self,
        *,
        workers: int | None = None,
        scheduler: "Scheduler | None" = None,
        threads: int = CPU_COUNT,
        progress: bool = False,
    ) -> None:
        if workers is not None and scheduler is not None:
            raise QuakecastError("Give --workers or --scheduler, not both.")
        if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
            raise QuakecastError(f"--workers must be a whole number from 1, not {workers!r}.")
        self.threads = threads
        self.progress = Progress(visible=progress)
        self._workers = None if workers is None else int(workers)
        self._scheduler = scheduler
        self._client: Client | None = None
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        # A wrong address should fail before a long fit, not after it.
        if self._scheduler is not None:
            self._client = self._connect(self._scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def threads_per_task(self) -> int:
        """For a few long tasks of unequal length: all of this process's, or a worker's one."""
        return self.threads if self._workers is None and self._scheduler is None else 1

    def reduce(
        self, work: Callable[[int], T], blocks: int, combine: Callable[[list[T]], T], label: str
    ) -> T:
        """``combine([work(0), ..., work(blocks - 1)])``, for an associative `combine`."""
        graph = block_graph(work, blocks, combine)
        with self.progress.step(label, blocks):
            if self._client is None and self._workers is not None:
                self._client = self._start_workers(self._workers)
            if self._client is None:
                return cast(T, self._run_here(graph))
            return cast(T, self._run_on_cluster(graph, self._client))

    def map(self, work: Callable[[int], T], blocks: int, label: str) -> list[T]:
        """``[work(0), ..., work(blocks - 1)]``."""
        return self.reduce(lambda block: [work(block)], blocks, _concatenate, label)

    def _run_here(self, graph: BlockGraph) -> Any:
        ticks = set(graph.ticks)

        def after_task(key: Any, *_: Any) -> None:
            if key in ticks:
                self.progress.advance()

        return dask.threaded.get(
            graph.tasks,
            [graph.result, *graph.ticks],
            num_workers=self.threads,
            callbacks=[(None, None, None, after_task, None)],
        )[0]

    def _run_on_cluster(self, graph: BlockGraph, client: "Client") -> Any:
        from distributed import KilledWorker, as_completed

        self.progress.status("waiting for a worker")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise QuakecastError(
                f"The scheduler has had no worker for {_WORKER_SECONDS} s. Start one, and run "
                "the same command again."
            ) from None
        self.progress.status("")
        result, *ticks = client.get(graph.tasks, [graph.result, *graph.ticks], sync=False)
        try:
            for tick in as_completed(ticks, loop=client.loop):
                if tick.status != "finished":
                    tick.result()
                self.progress.advance()
            return result.result()
        except KilledWorker:
            raise QuakecastError(
                "Workers died again and again on one block, most likely for lack of memory. Give "
                "each more, or use fewer, and run the same command again."
            ) from None
        finally:
            client.cancel([result, *ticks])

    def _connect(self, scheduler: "Scheduler") -> "Client":
        from distributed import Client

        if isinstance(scheduler, Client):
            return scheduler
        if not (isinstance(scheduler, str) and scheduler):
            raise QuakecastError(
                f"--scheduler must be an address or a distributed.Client, not {scheduler!r}."
            )
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise QuakecastError(
                f"No Dask scheduler answers at {scheduler} ({error}). Check --scheduler."
            ) from None
        return cast("Client", self._resources.enter_context(client))

    def _start_workers(self, count: int) -> "Client":
        from distributed import Client, LocalCluster

        # A scheduler runs any code that it is sent, so it listens on loopback alone.
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        self._resources.enter_context(cluster)
        return cast("Client", self._resources.enter_context(Client(cluster, set_as_default=False)))


def _concatenate(parts: list[list[T]]) -> list[T]:
    return list(itertools.chain.from_iterable(parts))
