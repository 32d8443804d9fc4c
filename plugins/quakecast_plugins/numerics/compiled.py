"""The ways in which kernels are compiled: cached on disk, and free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[F], F]:
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", **options)
    return cast("Callable[[F], F]", decorate)


def compiled(function: F) -> F:
    """With strict floating-point arithmetic."""
    return _compiler()(function)


def vectorised(function: F) -> F:
    """Free to reorder sums and fuse products, which a loop needs to use SIMD."""
    return _compiler(fastmath=True)(function)


def inlined(function: F) -> F:
    """A scalar helper that becomes part of the `vectorised` loop that calls it."""
    return _compiler(fastmath=True, forceinline=True)(function)
