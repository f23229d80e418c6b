"""A private JupyterLab or Notebook 7, with no extension but the widgets'."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

from book.tools.execution import ROOT

IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"


@contextmanager
def jupyter(folder, app, socket_options):
    """Serve `folder`, and give a function from a notebook's name to its address."""
    token = secrets.token_hex()
    names = ("JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES")
    environment = os.environ | {f"{name}_DIR": str(folder / f".{name}") for name in names}
    environment |= {"JUPYTER_TOKEN": token}
    environment.pop("GCHLIB_PROGRESS", None)
    environment.pop("MPLBACKEND", None)
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        f"--LabApp.app_settings_dir={ROOT / 'book' / '_lab'}",  # as in `make lab`
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        *socket_options,
    ]
    route = "lab/tree" if app == "jupyterlab" else "notebooks"
    with subprocess.Popen(
        [sys.executable, "-m", app, *options], cwd=folder, env=environment
    ) as run:
        try:
            port = _wait_for_port(run, folder)
            yield lambda name: f"http://127.0.0.1:{port}/{route}/{name}?token={token}"
        finally:
            run.terminate()


def _wait_for_port(server, folder):
    for _ in range(600):
        assert server.poll() is None, "Jupyter stopped"
        for path in folder.glob(".JUPYTER_RUNTIME/jpserver-*.json"):
            if text := path.read_bytes():
                return json.loads(text)["port"]
        time.sleep(0.2)
    raise TimeoutError("Jupyter did not start")


def command(page, name):
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => 0)", name)
