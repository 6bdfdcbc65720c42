"""Compile an ordinary loop over arrays with numba on its first call, and keep it in the kernel's cache.

numba's own cache files carry no checksum, so a damaged one can crash the interpreter.
"""

from __future__ import annotations

import contextlib
import pickle
import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numpy as np

from xdiffuse.kernel import cache as files
from xdiffuse.kernel.execution import is_compiled, warn_not_compiled
from xdiffuse.kernel.notice import compiling

Loop = Callable[..., None]

_FAILURES: list[Exception] = []
_LOCK = threading.Lock()
#: Holds the notice to the user from when the cache is found to lack a loop until that is compiled.
_WAITING = contextlib.ExitStack()


class _CheckedFiles:
    """Stands in for numba's index and data files."""

    def __init__(self, function: Loop) -> None:
        self._function = function

    def _name(self, key: Any) -> str:
        import numba

        signature, processor, _ = key
        # The loops hold the constants of ``moments``, and numba would not notice a change in those.
        sources = [
            Path(__file__).with_name(name).read_bytes() for name in ("sums.py", "moments.py", "compiling.py")
        ]
        return files.file_name(
            self._function.__name__, sources, str(signature), processor, numba.__version__, sys.hexversion
        )

    def load(self, key: Any) -> Any:
        contents = files.load(self._name(key))
        if contents is None:
            _WAITING.enter_context(compiling())
        return contents and pickle.loads(contents)

    def save(self, key: Any, data: Any) -> None:
        from numba.core import serialize

        files.save(self._name(key), serialize.dumps(data))


@cache
def _dispatcher(function: Loop) -> Any:
    import numba
    from numba.core import caching

    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath=True)(function)
    with contextlib.suppress(RuntimeError):  # numba found no folder to write to
        kept = caching.FunctionCache(function)
        kept._cache_file, dispatcher._cache = _CheckedFiles(function), kept
    return dispatcher


@cache
def _compiled_for(function: Loop, *kinds: Any) -> Loop:
    dispatcher = _dispatcher(function)
    with _LOCK, _WAITING:
        dispatcher.compile(kinds)
    return dispatcher


def compiled(function: Loop) -> Loop:
    """Where numba cannot compile, the same loop runs in Python, slowly."""

    @wraps(function)
    def call(*arrays: np.ndarray) -> None:
        loop = function
        if is_compiled() and not _FAILURES:
            try:
                import numba

                loop = _compiled_for(function, *map(numba.typeof, arrays))
            except Exception as error:
                _FAILURES.append(error)
                warn_not_compiled(error)
        loop(*arrays)

    return call
