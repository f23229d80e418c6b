"""Settings that let kernels start side by side.

Jupyter picks free TCP ports and releases them for the kernel to bind. If another kernel is given
one of them meanwhile, one of the two dies or hangs. Sockets in a private folder cannot be taken.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

from zmq import IPC_PATH_MAX_LEN


@contextmanager
def private_sockets() -> Iterator[dict[str, str]]:
    """A `KernelManager`'s settings for one kernel at a time, or none where only TCP works."""
    with TemporaryDirectory() as folder:
        stem = os.path.join(folder, "kernel")
        # Jupyter numbers the sockets.
        usable = os.name == "posix" and len(os.fsencode(f"{stem}-99")) <= IPC_PATH_MAX_LEN
        yield {"transport": "ipc", "ip": stem} if usable else {}
