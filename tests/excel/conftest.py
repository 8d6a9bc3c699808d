import os

import pytest

from tests.hosts import office as host
from tests.hosts.office_engine import App


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    if host.uno() is None:
        pytest.skip("LibreOffice is absent, or its Python bridge is for another version of Python")
    # The two processes only ever take turns, and on a virtual machine waking another core costs more than the call.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {sorted(cores)[int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % len(cores)]})
    running = host.Office(tmp_path_factory.mktemp("office"))
    yield running
    running.close()
    os.sched_setaffinity(0, cores)


@pytest.fixture
def app(office):
    running = App(office)
    yield running
    running.quit()
