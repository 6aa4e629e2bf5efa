"""Real Chromium, from PATH or from CHROME_BIN."""

import os
import shutil
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import pytest
from playwright.async_api import Page, async_playwright, expect

from tests.daemon.http.harness import DEADLINE_S

NAMES = ("chromium", "chromium-browser", "google-chrome")


@dataclass
class Tab:
    page: Page
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@asynccontextmanager
async def open_tab():
    program = os.environ.get("CHROME_BIN") or next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("NO BROWSER: install chromium, or name one in CHROME_BIN")
    expect.set_options(timeout=1000 * DEADLINE_S)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        tab = Tab(await browser.new_page(viewport={"width": 1280, "height": 800}))
        tab.page.set_default_timeout(1000 * DEADLINE_S)
        tab.page.on("console", lambda said: said.type == "error" and tab.errors.append(said.text))
        tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.page.on("request", lambda request: tab.requests.append(request.url))
        yield tab
        await browser.close()
