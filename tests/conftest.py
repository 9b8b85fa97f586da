import logging
import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import camb
import pytest

from imaster_like.errors import InputError

REFERENCE_DATA = Path(os.environ.get("IMASTER_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
_CAMB_ACCURACY = getattr(camb.config, "AccuracyTarget", None)  # CAMB 1 has no such setting


def unavailable(reason):
    """Skip on a user's machine; fail in CI, where everything must run."""
    if os.environ.get("IMASTER_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test that stops for want of one reference file: users can fetch only the public ones."""
    try:
        return (yield)
    except (FileNotFoundError, InputError) as error:
        for name in re.findall(re.escape(str(REFERENCE_DATA)) + r"/[\w./-]*\w", str(error)):
            if not Path(name).exists():
                unavailable(f"the reference file {name} is missing")
        raise


pytest_runtest_setup = pytest_runtest_call


def require_module(name):
    if find_spec(name) is None:
        unavailable(f"the optional package {name} is not installed")
    return pytest.importorskip(name)


@pytest.fixture
def two_ranks(monkeypatch):
    """The start of a command that is to run on two MPI ranks.

    Run it with env=os.environ: once Cobaya has started MPI here, the inherited environment confuses mpirun.
    """
    require_module("mpi4py")
    if shutil.which("mpirun") is None:
        unavailable("mpirun is not installed")
    # Open MPI needs these in a container: it may run as root, and see a single core.
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    monkeypatch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    return ["mpirun", "-n", "2"]


@pytest.fixture(autouse=True)
def _restore_camb_accuracy():
    """pyccl lowers this global whenever it calls CAMB, and results would depend on the tests' order."""
    yield
    if _CAMB_ACCURACY is not None:
        camb.config.AccuracyTarget = _CAMB_ACCURACY


@pytest.fixture(autouse=True)
def _fresh_logging():
    """Cobaya lowers the root logger's level, and leaves it a handler on an earlier test's closed stream."""
    root = logging.getLogger()
    root.setLevel(logging.WARNING)
    for handler in [
        one for one in root.handlers if type(one) in (logging.StreamHandler, logging.FileHandler)
    ]:
        root.removeHandler(handler)


@pytest.fixture(scope="session")
def reference_data():
    if not REFERENCE_DATA.is_dir():
        unavailable("the public survey files are missing; docs/layout.md says how to get them")
    return REFERENCE_DATA
