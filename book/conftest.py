"""Settings for `pytest --nbval book`. Nothing in the output is masked."""

import os
from collections.abc import Generator
from functools import partial
from typing import Any

import pytest
from jupyter_client.manager import KernelManager

from book.tools.kernels import private_sockets

collect_ignore = ["tools", "studies"]

# The kernels inherit this environment.
os.environ["GCHLIB_PROGRESS"] = "0"
os.environ.pop("MPLBACKEND", None)


class ReportingManager(KernelManager):
    """Leaves a kernel's stderr to pytest. nbval discards it, and with it why a kernel died."""

    def start_kernel(self, **options: Any) -> None:
        # Otherwise all kernels write to one database, the user's own history.
        no_history = ["--HistoryManager.hist_file=:memory:"]
        super().start_kernel(**options | {"stderr": None, "extra_arguments": no_history})


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop() -> Generator[None, object, object]:
    # nbval has no setting for how its kernels are made.
    with private_sockets() as sockets, pytest.MonkeyPatch.context() as patch:
        patch.setattr("nbval.kernel.KernelManager", partial(ReportingManager, **sockets))
        return (yield)
