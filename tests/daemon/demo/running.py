"""`rtue demo` in a process of its own."""

import asyncio
import re
from contextlib import asynccontextmanager
from dataclasses import dataclass

from tests.support.cli import RTUE

DEADLINE_S = 600


@dataclass
class Demo:
    process: asyncio.subprocess.Process
    printed: str = ""
    url: str = ""

    async def wait_for(self, pattern):
        while not (found := re.search(pattern, self.printed)):
            line = await self.process.stdout.readline()
            assert line, f"the demo ended after printing:\n{self.printed}"
            self.printed += line.decode()
        return found


@asynccontextmanager
async def running_demo(*arguments, program=RTUE, **options):
    """Ends it with SIGTERM, unless it has ended, and requires status 0."""
    command = [*program, "demo", "--http", "127.0.0.1:0", *arguments]
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
    demo = Demo(await asyncio.create_subprocess_exec(*command, **pipes, **options))
    try:
        async with asyncio.timeout(DEADLINE_S):
            demo.url = (await demo.wait_for(r"http://\S+"))[0]
            yield demo
    finally:
        if demo.process.returncode is None:
            demo.process.terminate()
        demo.printed += (await demo.process.communicate())[0].decode()
    assert demo.process.returncode == 0, demo.printed
