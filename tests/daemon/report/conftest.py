import pytest

from tests.support.browser import open_tab


@pytest.fixture
async def tab():
    async with open_tab() as tab:
        yield tab
