"""Tell the user why nothing seems to happen, once compiling has kept them waiting."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

MESSAGE = "xdiffuse is compiling code for this processor. That takes a few seconds, the first time only."
#: Seconds of compiling, in all, that pass without a word.
_PATIENCE = 1.0

_LOG = logging.getLogger("xdiffuse")
_waited = 0.0
_told = False


def _tell() -> None:
    global _told
    if not _told:
        _told = True
        _LOG.warning(MESSAGE)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    global _waited
    timer = threading.Timer(max(_PATIENCE - _waited, 0), _tell)
    timer.daemon = True
    timer.start()
    start = time.perf_counter()
    try:
        yield
    finally:
        timer.cancel()
        _waited += time.perf_counter() - start
