"""How the tests share the machine, whichever command starts them."""

import gc
import os
import sys

import pytest

# Before numpy loads. On matrices this small, BLAS's threads only spin and crowd out other workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Hundreds of processes import the same modules. Compile those once.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Every library is loaded here at once, which makes a search for garbage far slower than in the app.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since a browser test spends much of its time waiting."""
    return (yield) + 1
