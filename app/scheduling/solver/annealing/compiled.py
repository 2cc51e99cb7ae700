"""This module says how kernels are compiled, and where their machine code is kept.

Kernels allocate nothing, so they run without numba's reference counting, which would cost more than
their work does.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOLVER = Path(__file__).parent.parent
_COMMON: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a function as a step of other kernels. Python cannot call it."""
    options: dict[str, Any] = _COMMON | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    directory = cache_directory(Path(function.__code__.co_filename).parent.name)
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(directory or "")
    try:
        compiler = numba.njit(cache=directory is not None, nogil=True, **_COMMON)
        return cast(Function, compiler(function))
    finally:
        settings.CACHE_DIR = usual


@cache
def cache_directory(package: str = "annealing") -> Path | None:
    """Return a writable directory for a package's machine code, or None if there is none.

    Numba notices a change only in a kernel's own file, not in the steps that it inlines. So the
    directory is named after all that the package's kernels can use: its own files and the
    annealer's.
    """
    files = sorted({*_SOLVER.glob("annealing/*.py"), *_SOLVER.glob(f"{package}/*.py")})
    sources = [(_SOLVER / "annealing" / "model.py").read_bytes()]
    sources += [text for text in map(Path.read_bytes, files) if b"annealing.compiled" in text]
    digest = hashlib.sha256(b"".join(sources))
    for root in _cache_roots():
        directory = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(directory, os.W_OK):
            return directory
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _SOLVER / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if Path(user_cache).is_absolute():
        yield Path(user_cache) / "studio-dispatch"
