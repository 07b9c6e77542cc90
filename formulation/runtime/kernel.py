"""The decorator for compiled functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .clock import work_time

with work_time.paused():
    import numba
    from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
# Unless kernels are inlined, calls between them spend most of their time counting references.
_OPTIONS = {"nogil": True, "forceinline": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk.

    A kernel may call only kernels of its own module: Numba's cache notices edits to that file
    alone, and would otherwise run an old copy of the callee.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # There is no folder in which the cache may be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


class _StopClockWhileCompiling(event.Listener):  # type: ignore[misc]
    """Covers loading from the cache too, and users' own Numba functions."""

    def on_start(self, _: object) -> None:
        work_time.pause()

    def on_end(self, _: object) -> None:
        work_time.resume()


event.register("numba:compiler_lock", _StopClockWhileCompiling())
