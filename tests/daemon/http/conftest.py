import pytest

from tests.daemon.http.harness import serve, steady_demand, two_ways
from tests.support.browser import open_tab


@pytest.fixture
async def served():
    """The two ways, after an hour of steady demand."""
    async with serve(two_ways(coordinates=[(0.0, 0.0), (1000.0, 0.0), (1000.0, 500.0)])) as served:
        await served.run(3600, steady_demand())
        yield served


@pytest.fixture
async def tab():
    async with open_tab() as tab:
        yield tab
