"""Executing notebooks: what is stored, when it goes stale, and that nbval can fail."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from book.tools import execution
from book.tools.execution import NotebookError, code_digest, execute, inputs_digest, is_current
from book.tools.refresh import for_commit


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "RECORDS", tmp_path / "records")

    def write_notebook(*cells):
        nbformat.write(new_notebook(cells=list(cells)), tmp_path / "chapter.ipynb")
        return tmp_path / "chapter.ipynb"

    return write_notebook


def nbval(path):
    """What nbval prints for this notebook, with the book's settings."""
    command = [sys.executable, "-m", "pytest", "-p", "book.conftest", "--nbval", path.name]
    environment = os.environ | {"PYTHONPATH": str(execution.ROOT)}
    done = subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, text=True)
    return done.stdout


@pytest.mark.parametrize(
    "name",
    [
        "gchlib/model/paper.py",
        "gchlib/display/js/plot.js",
        "book/data/table.csv",
        "requirements.txt",
    ],
)
def test_any_input_changes_the_digest(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    digests = [inputs_digest(tmp_path)]
    for text in ("0.75", "0.76"):
        path.write_text(text)
        digests.append(inputs_digest(tmp_path))
    assert len(set(digests)) == 3


def test_compiled_files_do_not_change_the_digest(tmp_path):
    before = inputs_digest(tmp_path)
    (tmp_path / "gchlib" / "__pycache__").mkdir(parents=True)
    (tmp_path / "gchlib" / "__pycache__" / "model.pyc").touch()
    assert inputs_digest(tmp_path) == before


def asking(value):
    return {"answers": [{"what": "x", "value": value, "rtol": 0.1}]}


def test_code_and_answers_need_a_new_run_but_prose_does_not():
    def digest(code, prose, answer):
        cells = [new_code_cell(code, metadata=asking(answer)), new_markdown_cell(prose)]
        return code_digest(new_notebook(cells=cells))

    original = digest("x = 1", "Before.", "x")
    assert digest("x = 1", "After.", "x") == original
    assert digest("x = 2", "Before.", "x") != original
    assert digest("x = 1", "Before.", "2 * x") != original


@pytest.mark.slow
def test_a_result_holds_until_an_input_changes(write, monkeypatch):
    monkeypatch.setattr(execution, "inputs_digest", lambda: "as it was")
    path = write(*(new_code_cell(f"x = {x}", metadata=asking("x / 2")) for x in (1, 2)))
    assert not is_current(path)
    assert execute(path).answers == [0.5, 1]
    assert is_current(path)
    monkeypatch.setattr(execution, "inputs_digest", lambda: "changed")
    assert not is_current(path)


@pytest.mark.slow
def test_runs_that_came_from_the_store_are_counted(write):
    path = write(new_code_cell("from gchlib.results import store; store.hits += 2"))
    assert execute(path).reused_runs == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (new_code_cell("import warnings; warnings.warn('careful')"), "wrote to stderr"),
        (new_code_cell("1", metadata=asking("missing")), "failed with NameError"),
    ],
)
def test_warnings_and_broken_expressions_stop_the_run(write, cell, message):
    with pytest.raises(NotebookError, match=message):
        execute(write(cell))


@pytest.mark.slow
def test_a_run_in_another_thread_can_be_stopped(write, tmp_path):
    path = write(new_code_cell("open('started', 'w'); import time; time.sleep(200)"))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(execute, path)
        while not (tmp_path / "started").exists() and not running.done():
            time.sleep(0.1)
        execution.stop_all()
        assert isinstance(running.exception(), DeadKernelError)
    assert not is_current(path)


@pytest.mark.slow
def test_nbval_passes_a_refreshed_notebook_and_fails_on_a_changed_coefficient(write, tmp_path):
    (tmp_path / "coefficient.txt").write_text("0.75")
    path = write(
        new_code_cell(
            "from gchlib import display\n"
            "c = 1 - float(open('coefficient.txt').read()) * 0.5\n"
            "display.text(f'It is {c}.')"
        ),
        new_code_cell(
            "import matplotlib.pyplot as plt\nplt.plot([0, 1])\n"
            "display.figure('fig-line', '1', f'At {c}.', alt='A line.')"
        ),
        new_code_cell("display.table([{'c': c}])"),
        new_code_cell("print(c)"),
    )
    nbformat.write(for_commit(nbformat.read(path, as_version=4), execute(path)), path)
    assert "image/png" not in path.read_text(encoding="utf-8")
    assert "4 passed" in nbval(path)
    (tmp_path / "coefficient.txt").write_text("0.76")
    assert "4 failed" in nbval(path)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Jupyter has only TCP here")
def test_a_kernel_needs_no_port_that_another_could_take(write):
    path = write(
        new_code_cell(
            "from ipykernel import get_connection_info\n"
            "assert get_connection_info(unpack=True)['transport'] == 'ipc'\n"
            "assert get_ipython().history_manager.hist_file == ':memory:'"
        )
    )
    nbformat.write(for_commit(nbformat.read(path, as_version=4), execute(path)), path)
    assert "1 passed" in nbval(path)


@pytest.mark.slow
def test_a_kernel_starts_where_the_temporary_path_is_too_long_for_a_socket(
    write, tmp_path, monkeypatch
):
    (deep := tmp_path / ("long" * 27)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    assert execute(write(new_code_cell("x = 3", metadata=asking("x")))).answers == [3]


@pytest.mark.slow
def test_nbval_shows_why_a_kernel_died(write, tmp_path):
    path = write(new_code_cell("1"))
    # The kernel starts in the notebook's folder, and so runs this in place of its own launcher.
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit('the cause')")
    printed = nbval(path)
    assert "Kernel died" in printed and "the cause" in printed
