"""Execute the notebooks, each in an empty folder, and fail on an error or a stray warning.

Run as ``python tools/run_notebooks.py [--save] [NOTEBOOK...]``.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from ipykernel.kernelspec import write_kernel_spec
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from xdiffuse.kernel import notice

FOLDER = Path(__file__).parents[1] / "notebooks"
SECONDS_PER_CELL = 600


def execute(notebook: nbformat.NotebookNode) -> None:
    with tempfile.TemporaryDirectory() as kernels, tempfile.TemporaryDirectory() as folder:
        # A kernel of this very interpreter, whatever else is registered as "python3".
        write_kernel_spec(Path(kernels) / "python3")
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[kernels]))
        if sys.platform != "win32":  # talk through socket files, so that no port is open
            manager.transport, manager.ip = "ipc", str(Path(kernels) / "socket")
        client = NotebookClient(
            notebook, manager, timeout=SECONDS_PER_CELL, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=folder, cleanup_kc=True)


def drop_compiling_notice(notebook: nbformat.NotebookNode) -> None:
    """It depends on the cache and on the machine's speed, not on the notebook."""
    for cell in (cell for cell in notebook.cells if "outputs" in cell):
        for output in (output for output in cell.outputs if output.get("name") == "stderr"):
            output.text = output.text.replace(f"{notice.MESSAGE}\n", "")
        cell.outputs = [output for output in cell.outputs if output.get("text") != ""]


def warnings_in(notebook: nbformat.NotebookNode) -> str:
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return "".join(output.text for output in outputs if output.get("name") == "stderr")


def run(path: Path, save: bool) -> str:
    """What went wrong, or an empty string."""
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return str(error)
    drop_compiling_notice(notebook)
    problem = warnings_in(notebook)
    if save and not problem:
        nbformat.write(notebook, path)
    return problem


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all in notebooks/")
    parser.add_argument("--save", action="store_true", help="store the outputs of those that pass")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(FOLDER.glob("*.ipynb"))
    if not paths:
        parser.error(f"there is no notebook in {FOLDER}")
    failed = False
    for path in paths:
        start = time.perf_counter()
        problem = run(path, arguments.save)
        print(
            f"{path.name}: {'FAILED' if problem else 'ok'} in {time.perf_counter() - start:.0f} s", flush=True
        )
        if problem:
            print(problem, file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
