"""Where a command computes, and how it shows its progress."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from xdiffuse.errors import InputError, require, warn
from xdiffuse.writers.progress import make_bar

_CONNECT_SECONDS = 10
#: Local workers share our terminal, where the client already shows what they warn of.
_NO_ECHO = """
import logging, warnings
warnings.simplefilter("ignore")
logging.getLogger("xdiffuse").setLevel(logging.ERROR)
"""


@contextmanager
def scheduled(scheduler: str, workers: int | None) -> Iterator[None]:
    """Make Dask compute on threads, on local worker processes, or on a cluster that is running."""
    import dask
    from dask.system import CPU_COUNT

    if scheduler == "threads":
        with dask.config.set(num_workers=workers):
            yield
        return
    distributed = require("distributed", "distributed", "--scheduler")
    with ExitStack() as stack:
        # Dask logs a failed task's traceback, and then raises its error here, where it is reported.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        if scheduler == "processes":
            cluster = distributed.LocalCluster(
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                preload=[_NO_ECHO],
            )
            stack.enter_context(distributed.Client(stack.enter_context(cluster)))
        else:
            if workers:
                warn("workers= has no effect on a cluster that is already running.")
            if not stack.enter_context(_connect(distributed, scheduler)).nthreads():
                warn(f"The cluster at {scheduler} has no workers yet. Waiting for them.")
        yield


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it is running, and that scheduler= has an "
            "address such as tcp://host:8786."
        ) from error


@contextmanager
def task_bar(description: str, quiet: bool) -> Iterator[None]:
    """Draw the progress of each Dask graph that the library computes meanwhile."""
    import dask
    from tqdm.dask import TqdmCallback

    from xdiffuse.lazy import current_client

    def bar(**keywords: Any) -> Any:
        return make_bar(quiet, desc=description, leave=False, **keywords)

    client = current_client()
    if client is None:
        with TqdmCallback(tqdm_class=bar):
            yield
        return

    def get(graph: Any, keys: Any, **keywords: Any) -> Any:
        from distributed.diagnostics.progressbar import ProgressBar

        class Bar(ProgressBar):
            def _draw_bar(self, remaining: int, all: int, **rest: Any) -> None:
                drawn.total = all
                drawn.update(all - remaining - drawn.n)

        futures = client.get(graph, keys, sync=False)
        with bar() as drawn:
            client.sync(Bar(list(dask.core.flatten([futures])), client.scheduler.address).listen)
        return client.gather(futures)

    with dask.config.set(scheduler=get):
        yield
