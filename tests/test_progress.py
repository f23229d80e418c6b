"""What a user sees while waiting: in a real kernel, and in a log."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

WORK = """
import time
from gchlib import _progress

with _progress.progress("quick", 4) as report:
    report(3)
_progress.DELAY_SECONDS = 0
with _progress.progress("fit", 4) as report, _progress.progress("inner", 2) as inner:
    time.sleep(0.02)
    report(3)
    inner(1)
"""


class Watcher(NotebookClient):
    """Also keeps every state through which a cell's bar passes."""

    def process_message(self, message, cell, index):
        if message["msg_type"] == "update_display_data":
            cell.metadata.setdefault("seen", []).extend(message["content"]["data"].values())
        return super().process_message(message, cell, index)


@pytest.mark.slow
def test_a_notebook_shows_one_plain_bar_that_leaves_nothing_behind(monkeypatch, sockets):
    monkeypatch.delenv("GCHLIB_PROGRESS", raising=False)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(WORK)])
    Watcher(notebook, kernel_name="python3", config=Config(KernelManager=sockets)).execute()
    cell = notebook.cells[0]
    assert {text[:9] for text in cell.metadata["seen"]} == {"fit:  75%"}
    assert [(output.output_type, output.data) for output in cell.outputs] == [("display_data", {})]
    assert "widgets" not in notebook.metadata


@pytest.mark.slow
def test_compiling_is_announced_once_and_only_when_it_happens(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "GCHLIB_PROGRESS"}
    code = "import gchlib as gch; gch.simulate(gch.Model(0.4, 0), [1], method='direct')"
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            env=environment | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert (first.stderr, first.stdout) == ("gchlib: compiling, on first use only\n", "")
    assert second.stderr == ""
