"""The one shape of task graph: numbered blocks, in runs, combined in a fixed tree."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dask.task_spec import DataNode, Task, TaskRef

from quakecast.compute.parcel import Parcel

MOST_RUNS = 2048

_FAN_IN = 8


@dataclass(frozen=True)
class Job:
    """``combine([work(0), work(1), ...])``, for an associative `combine`."""

    work: Callable[[int], Any]
    combine: Callable[[list[Any]], Any]


@dataclass(frozen=True)
class BlockGraph:
    """A Dask graph and the key of its result.

    Attributes:
        ticks: Keys that finish as each run of blocks does, with its length.
    """

    tasks: dict[Any, Any]
    result: Any
    ticks: Mapping[Any, int]


def block_graph(job: Parcel, blocks: int, inputs: Sequence[Parcel] = ()) -> BlockGraph:
    """The graph of the `Job` in a parcel. Its shape depends on the number of `blocks` alone.

    Each parcel is one node, so that a worker receives it once.
    """
    token = uuid.uuid4().hex
    tasks: dict[Any, Any] = {parcel.key: DataNode(parcel.key, parcel) for parcel in (job, *inputs)}
    parcels = [TaskRef(key) for key in tasks]

    def add(kind: str, function: Callable[..., Any], *arguments: Any) -> Any:
        key = (f"{kind}-{token}", len(tasks))
        tasks[key] = Task(key, function, *arguments)
        return key

    length = max(-(-blocks // MOST_RUNS), 1)
    runs = [range(first, min(first + length, blocks)) for first in range(0, blocks, length)]
    level = [add("blocks", _run, run, *parcels) for run in runs]
    # Watching the runs themselves would keep all their results in memory.
    ticks = {add("tick", _tick, TaskRef(key)): len(r) for key, r in zip(level, runs, strict=True)}
    while True:
        groups = [level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN)] or [[]]
        level = [
            add("combine", _combine, len(parcels), *parcels, *map(TaskRef, group))
            for group in groups
        ]
        if len(level) == 1:
            return BlockGraph(tasks, level[0], ticks)


def _run(blocks: range, parcel: Parcel, *inputs: Parcel) -> Any:
    job, parts = parcel.opened(inputs), list[Any]()
    for block in blocks:
        parts = [job.combine(parts)] if len(parts) == _FAN_IN else parts
        parts.append(job.work(block))
    return parts[0] if len(parts) == 1 else job.combine(parts)


def _tick(_: object) -> None:
    return None


def _combine(parcels: int, *arguments: Any) -> Any:
    job = arguments[0].opened(arguments[1:parcels])
    return job.combine(list(arguments[parcels:]))
