"""Execute the book's notebooks, and keep the results until any of their inputs changes."""

import ast
import hashlib
import json
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbformat import NotebookNode

from book.tools.kernels import private_sockets

ROOT = Path(__file__).resolve().parents[2]
RECORDS = ROOT / "_build" / "executed"
AT_ONCE = 2
CELL_TIMEOUT = 1800
PHONE_COLUMNS = {"phone-2-columns": 2, "phone-as-is": None}
_REUSED_RUNS = "getattr(__import__('sys').modules.get('gchlib.results.store'), 'hits', 0)"
_NARROW = "__import__('book.tools.narrow').tools.narrow"
_INPUTS = (
    "gchlib",
    "book/data",
    "requirements.txt",
    "book/tools/execution.py",
    "book/tools/narrow.py",
)
_running: list[NotebookClient] = []

Cell = dict[str, Any]


class NotebookError(Exception):
    """A notebook failed, or breaks the book's conventions."""


@dataclass(frozen=True)
class Execution:
    """What running a notebook gave."""

    code_digest: str
    inputs_digest: str
    outputs: list[list[dict[str, Any]]]  # for each code cell
    answers: list[float]  # for each entry of the cells' "answers"
    widgets: dict[str, Any]
    seconds: float
    reused_runs: int


def all_notebooks() -> list[Path]:
    return sorted([*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/reference/*.ipynb")])


def read_notebook(path: Path) -> NotebookNode:
    notebook: NotebookNode = nbformat.read(path, as_version=4)  # type: ignore[no-untyped-call]
    return notebook


def text_cell(text: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def tags(cell: Cell) -> list[str]:
    return list(cell["metadata"].get("tags", []))


def answers(cell: Cell) -> list[dict[str, Any]]:
    """What a solution computes that a student can check: what, value, and rtol or atol."""
    return list(cell["metadata"].get("answers", []))


def is_code(cell: NotebookNode) -> bool:
    return cell.cell_type == "code" and bool(cell.source.strip())


def code_digest(notebook: NotebookNode) -> str:
    """Changes with the code, but not with the text cells."""
    steps = [
        [cell.source, _phone_columns(cell), [each["value"] for each in answers(cell)]]
        for cell in filter(is_code, notebook.cells)
    ]
    return hashlib.sha256(json.dumps(steps).encode()).hexdigest()


def inputs_digest(root: Path = ROOT) -> str:
    """Changes with any file, outside the notebooks, that their results may depend on."""
    digest = hashlib.sha256()
    for path in _input_files(root):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _input_files(root: Path) -> Iterator[Path]:
    for name in _INPUTS:
        for path in sorted([root / name, *(root / name).rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path


def record_path(path: Path) -> Path:
    return RECORDS / f"{path.stem}.json"


def last_execution(path: Path) -> Execution | None:
    """The stored result of this notebook's code, whatever gchlib was at the time."""
    try:
        execution = Execution(**json.loads(record_path(path).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None
    return execution if execution.code_digest == code_digest(read_notebook(path)) else None


def is_current(path: Path) -> bool:
    execution = last_execution(path)
    return execution is not None and execution.inputs_digest == inputs_digest()


def execute(path: Path) -> Execution:
    """Run a notebook, and store the result."""
    execution = run(read_notebook(path), path, for_phones=True)
    RECORDS.mkdir(parents=True, exist_ok=True)
    record_path(path).write_text(json.dumps(asdict(execution)), encoding="utf-8")
    return execution


def run(notebook: NotebookNode, path: Path, for_phones: bool) -> Execution:
    """Run the cells of `notebook` in the folder of `path`."""
    inputs = inputs_digest()
    client = NotebookClient(
        notebook,
        timeout=CELL_TIMEOUT,
        kernel_name="python3",
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
        extra_arguments=["--log-level=CRITICAL"],  # shutting down can log a harmless error
    )
    environment = {"GCHLIB_PROGRESS": "0", **os.environ}
    environment.pop("MPLBACKEND", None)
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    values: list[float] = []
    client.reset_execution_trackers()
    started = time.perf_counter()
    with _kernel(client, environment):
        for index, cell in enumerate(notebook.cells):
            if is_code(cell):
                if for_phones:
                    _evaluate(client, f"{_NARROW}.draw_for_phones({_phone_columns(cell)})", path)
                client.execute_cell(cell, index)
                _refuse_warnings(cell, path)
                for each in answers(cell):
                    values.append(float(_evaluate(client, f"float({each['value']})", path)))
        reused = int(_evaluate(client, _REUSED_RUNS, path))
        client.set_widgets_metadata()
    return Execution(
        code_digest=code_digest(notebook),
        inputs_digest=inputs,
        outputs=[cell.outputs for cell in notebook.cells if is_code(cell)],
        answers=values,
        widgets=notebook.metadata.get("widgets", {}),
        seconds=time.perf_counter() - started,
        reused_runs=reused,
    )


def stop_all() -> None:
    """End the runs in other threads, which Ctrl-C does not reach."""
    for client in list(_running):
        if isinstance(client.km, AsyncKernelManager):
            run_sync(client.km.signal_kernel)(signal.SIGTERM)


def _phone_columns(cell: NotebookNode) -> int | None:
    return next((PHONE_COLUMNS[tag] for tag in tags(cell) if tag in PHONE_COLUMNS), 1)


@contextmanager
def _kernel(client: NotebookClient, environment: dict[str, str]) -> Iterator[None]:
    """Give `client` a kernel, which `stop_all` can reach."""
    with private_sockets() as sockets:
        client.config.KernelManager.update(sockets)
        with client.setup_kernel(env=environment):
            _running.append(client)
            try:
                yield
            finally:
                _running.remove(client)


def _evaluate(client: NotebookClient, expression: str, path: Path) -> str:
    assert client.kc is not None
    request = client.kc.execute(
        "", silent=True, user_expressions={"value": f"[str({expression})][0]"}
    )
    reply = run_sync(client.async_wait_for_reply)(request)
    assert reply is not None
    result = reply["content"]["user_expressions"]["value"]
    if result["status"] != "ok":
        raise NotebookError(
            f"{path.name}: the expression `{expression}` failed with "
            f"{result['ename']}: {result['evalue']}"
        )
    return str(ast.literal_eval(result["data"]["text/plain"]))


def _refuse_warnings(cell: NotebookNode, path: Path) -> None:
    for output in cell.outputs:
        if output.get("name") == "stderr":
            raise NotebookError(
                f"{path.name}: this cell wrote to stderr. Mend the cause, or catch the warning "
                f"and print its message.\n\n{cell.source}\n\n{output.text}"
            )
