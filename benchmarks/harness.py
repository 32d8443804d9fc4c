"""What the benchmarks share: the data folder, timing, and a row of the table."""

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

DATA = Path(os.environ.get("QUAKECAST_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
CATALOGS = DATA / "catalogs"


@dataclass(frozen=True)
class Row:
    """One measurement beside its baseline."""

    work: str
    measured: str
    baseline: str
    ratio: float | None = None

    def __str__(self) -> str:
        ratio = "" if self.ratio is None else f"{float(f'{self.ratio:.2g}'):,g}×"
        return f"| {self.work} | {self.measured} | {self.baseline} | {ratio} |"


Benchmark = Callable[[], Iterator[Row]]


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The median wall-clock seconds of `work` after one run to warm up, and its result."""
    result, seconds = work(), []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result


def duration(seconds: float) -> str:
    """Seconds to three significant digits."""
    return f"{float(f'{seconds:.3g}'):,g} s"


def peak_memory() -> str:
    """The most memory that this process has held, the interpreter and its libraries included."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak * (1 if sys.platform == 'darwin' else 1024) / 1e9:.2f} GB"
