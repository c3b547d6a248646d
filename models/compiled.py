"""How loops are compiled.

Those that allocate nothing do without reference counting. Numba's option for that, `_nrt`, is
private, and is used only here. It saved 7 % of a whole run's CPU time on a large table and 13 % on
a fibre file (medians of eight runs, in turn with and without). It changes no result, so it can
simply be removed if Numba drops it.
"""

import hashlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A loop that Python calls. It is compiled once and kept on disk."""
    return _cached(function, _OPTIONS)


def allocating_kernel(function: Function) -> Function:
    """The same for a loop that makes arrays, and so needs reference counting."""
    return _cached(function, {})


def inner(function: Function) -> Function:
    """A function that only kernels call. With no entry from Python, it compiles sooner."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A function that is so small and hot that it must become part of its callers."""
    return cast(Function, njit(forceinline=True, **_OPTIONS)(function))


def _borrowed(names: dict[str, Any]) -> Iterator[bytes]:
    """The constants that a module has by now, and the source of the functions it has imported."""
    for name, value in names.items():
        if name.isupper() and isinstance(value, int | float):
            yield repr(value).encode()
        other = getattr(getattr(value, "py_func", value), "__globals__", names)
        if other is not names and other["__name__"].startswith(names["__name__"].split(".")[0]):
            yield Path(other["__file__"]).read_bytes()
            yield from _borrowed(other)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    # Numba renews its cache only when the loop's own file changes, so an upgrade could leave old
    # code running. The cache is filed under this name, which changes with the other files too.
    digest = hashlib.sha256(b"".join(_borrowed(function.__globals__)))
    function.__qualname__ += f"_{digest.hexdigest()[:8]}"
    try:
        return cast(Function, njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:
        # Numba can write neither beside the code nor in the user's home folder.
        warnings.warn(
            "Compiled code cannot be kept, so each start takes longer. "
            "Set NUMBA_CACHE_DIR to a folder that this user can write.",
            stacklevel=1,
        )
        return cast(Function, njit(nogil=True, **options)(function))
