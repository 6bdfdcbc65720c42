"""Run a program: compiled where that is possible, and otherwise by the NumPy twin."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping, Sequence

import numpy as np

from xdiffuse.errors import warn
from xdiffuse.kernel import runner, twin
from xdiffuse.kernel.compiler import CompileError
from xdiffuse.kernel.program import CELL_TABLES, Piece, Program

# The twin holds some dozens of float64 arrays of this many values.
_TWIN_VALUES = 1 << 18

_FAILURES: list[CompileError] = []
_WARNED = threading.Lock()


def is_compiled() -> bool:
    """Whether the next program will be compiled, and so wants its tables in float32."""
    return not _FAILURES and os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")


def run(
    program: Program,
    inputs: Mapping[str, Sequence[Piece]],
    outputs: Sequence[np.ndarray],
    first_row: int = 0,
    tables: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Fill the outputs, which are float32 arrays of (row, cell) that start at ``first_row``.

    ``tables`` holds the ``time_table`` of every row, halo included, and the ``place_table`` of every cell.
    """
    rows, cells = outputs[0].shape
    if not rows or not cells:
        return None
    tables = tables or {}
    if is_compiled():
        try:
            return runner.run(program, inputs, outputs, first_row, tables)
        except CompileError as error:
            _FAILURES.append(error)
            warn_not_compiled(error)
    width = max(_TWIN_VALUES // rows, 1)
    for some in (slice(start, start + width) for start in range(0, cells, width)):
        twin.run(
            program,
            {name: [(array[:, some], start) for array, start in pieces] for name, pieces in inputs.items()},
            [output[:, some] for output in outputs],
            first_row,
            {name: table[..., some] if name in CELL_TABLES else table for name, table in tables.items()},
        )
    return None


def warn_not_compiled(error: Exception) -> None:
    """Once in a process, whether the kernel or scoring's loops fail first."""
    if not _WARNED.acquire(blocking=False):
        return
    reason = str(error).strip().partition("\n")[0]
    warn(
        f"numba cannot compile here ({reason}), so xdiffuse computes in plain NumPy. The results are the "
        "same, but take far longer. To regain the speed, run: pip install --upgrade numba llvmlite"
    )
