"""The one shape of task graph: numbered blocks, combined in a fixed tree."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dask.task_spec import DataNode, Task, TaskRef

_FAN_IN = 8


@dataclass(frozen=True)
class BlockGraph:
    """A Dask graph, the key of its result, and keys that finish as each block does."""

    tasks: dict[Any, Any]
    result: Any
    ticks: list[Any]


def block_graph(
    work: Callable[[int], Any], blocks: int, combine: Callable[[list[Any]], Any]
) -> BlockGraph:
    """``combine([work(0), work(1), ...])``, with `combine` applied to a few at a time.

    `work` is one node, so that a worker receives it, and the data that it holds, once.
    """
    token = uuid.uuid4().hex
    shared = f"work-{token}"
    tasks: dict[Any, Any] = {shared: DataNode(shared, _Sealed(work))}

    def add(key: tuple[str, int], function: Callable[..., Any], *arguments: Any) -> Any:
        tasks[key] = Task(key, function, *arguments)
        return key

    level = [add((f"block-{token}", i), _run, TaskRef(shared), i) for i in range(blocks)]
    # Watching the blocks themselves would keep all their results in memory.
    ticks = [add((f"tick-{token}", i), _tick, TaskRef(key)) for i, key in enumerate(level)]
    while True:
        groups = [level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN)] or [[]]
        level = [
            add((f"combine-{token}", len(tasks)), _combine, combine, *map(TaskRef, group))
            for group in groups
        ]
        if len(level) == 1:
            return BlockGraph(tasks, level[0], ticks)


class _Sealed:
    """Keeps Dask from looking for tasks inside the work."""

    def __init__(self, work: Callable[[int], Any]) -> None:
        self.work = work


def _run(sealed: _Sealed, block: int) -> Any:
    return sealed.work(block)


def _tick(_: object) -> None:
    return None


def _combine(combine: Callable[[list[Any]], Any], *parts: Any) -> Any:
    return combine(list(parts))
