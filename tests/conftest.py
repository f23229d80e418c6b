import os
import random
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from book.tools.kernels import private_sockets
from gchlib import _checks

# The first example of a test may have to wait for a kernel to compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# On a desktop, pyplot would open a window for each figure.
matplotlib.use("agg")

# A test must exercise the engines, never a stored result.
os.environ.pop("GCHLIB_CACHE", None)

# Fresh seeds differ from call to call, and are the same in every run of a test.
_seeds = random.Random(0)
_checks.secrets = SimpleNamespace(randbits=_seeds.getrandbits)


@pytest.fixture(autouse=True)
def _repeatable_seeds():
    _seeds.seed(0)


@pytest.fixture
def sockets():
    """For a test that starts a kernel while another worker may do the same."""
    with private_sockets() as settings:
        yield settings


@pytest.fixture
def socket_options(sockets):
    """The same, for one of Jupyter's commands."""
    return [f"--KernelManager.{name}={value}" for name, value in sockets.items()]
