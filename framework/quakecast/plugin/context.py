"""What the framework lends a plugin while it works."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import numpy as np

T = TypeVar("T")


class Context(Protocol):
    """Randomness, parallelism and a line to the user."""

    @property
    def rng(self) -> np.random.Generator:
        """The only source of randomness that a plugin may use."""

    @property
    def threads(self) -> int:
        """How many threads the plugin may keep busy. Its results must not depend on this."""

    def warn(self, message: str) -> None:
        """Tell the user that the result is usable but doubtful. The store keeps the message."""

    def status(self, message: str) -> None:
        """Show how far the work has come, beside the progress bar."""

    def replicate(
        self, task: "Callable[[range, Context], T]", count: int, *, block_size: int, label: str
    ) -> list[T]:
        """Run `count` random replicates in parallel, `block_size` to a task.

        `task` gets the numbers of its replicates and a context of its own, seeded by the block,
        so the results do not depend on where it runs. They come back in block order.
        """


def diverted(context: Context, warn: Callable[[str], None] = lambda _: None) -> Context:
    """`context` with its warnings sent to `warn`; by default nowhere.

    The warnings of a replicate or of a trial fit would only repeat those of the real one.
    """
    return cast(Context, _Diverted(context, warn))


class _Diverted:
    def __init__(self, context: Context, warn: Callable[[str], None]) -> None:
        self._context = context
        self.warn = warn

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)
