import sys

import pytest
from hypothesis import settings

from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import abort

COMM = MPI.COMM_WORLD

# Every rank must draw the same examples, and none may give up on its own clock.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if COMM.size > 1:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("serial")])
        items[:] = [item for item in items if not item.get_closest_marker("serial")]


def pytest_runtest_logreport(report):
    # The other ranks may be waiting for this one inside the test.
    if report.failed and COMM.size > 1:
        print(f"\nrank {COMM.rank}: {report.nodeid}\n{report.longreprtext}", file=sys.__stderr__)
        abort(1)


@pytest.fixture
def folder(tmp_path):
    """One temporary folder for all ranks."""
    yield COMM.bcast(tmp_path)
    COMM.barrier()
