import pytest

from tests.hosts import office as host
from tests.hosts.office_engine import App


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    if host.uno() is None:
        pytest.skip("LibreOffice is absent, or its Python bridge is for another version of Python")
    running = host.Office(tmp_path_factory.mktemp("office"))
    yield running
    running.close()


@pytest.fixture
def app(office):
    running = App(office)
    yield running
    running.quit()
