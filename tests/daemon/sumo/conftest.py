"""A town with a main road and a slower bypass. A breakdown blocks the main road for eight minutes.

Its queue takes over four minutes to reach the fork. Once that is blocked too, no advice can help.
"""

import pytest

from tests.engine.readers.files import run_sumo, write

PLACES = {
    "in": (-400, 0),
    "fork": (0, 0),
    "mid": (500, 0),
    "by": (400, 400),
    "join": (800, 0),
    "out": (1000, 0),
}
EDGES = ["in fork", "fork mid", "mid join", "fork by", "by join", "join out"]
USUAL = '<route edges="in-fork fork-mid mid-join join-out"/>'
STOP = '<stop lane="mid-join_0" endPos="60" until="720"/>'
ROUTES = f"""<routes>
<flow id="car" begin="0" end="800" number="200" departSpeed="max">{USUAL}</flow>
<vehicle id="=wreck" depart="200" departSpeed="max">{USUAL}{STOP}</vehicle>
</routes>"""
LOOPS = """<additional>
<inductionLoop id="before" lane="fork-mid_0" pos="446.5" period="30" file="loops.xml"/>
<inductionLoop id="entry" lane="in-fork_0" pos="300" period="30" file="loops.xml"/>
<inductionLoop id="after" lane="mid-join_0" pos="150" period="30" file="loops.xml"/>
</additional>"""
CONFIG = """<configuration>
<net-file value="town.net.xml"/><route-files value="town.rou.xml"/><additional-files value="town.add.xml"/>
<time-to-teleport value="-1"/>
</configuration>"""


@pytest.fixture(scope="session")
def scenario(tmp_path_factory):
    pytest.importorskip("libsumo", reason="the closed loop needs the extra `sumo`")
    folder = tmp_path_factory.mktemp("town")
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in PLACES.items())
    edges = "".join('<edge id="{0}-{1}" from="{0}" to="{1}"/>'.format(*edge.split()) for edge in EDGES)
    run_sumo(
        "netconvert",
        *("-n", write(folder, "town.nod.xml", f"<nodes>{nodes}</nodes>")),
        *("-e", write(folder, "town.edg.xml", f"<edges>{edges}</edges>")),
        *("-o", folder / "town.net.xml"),
    )
    write(folder, "town.rou.xml", ROUTES)
    write(folder, "town.add.xml", LOOPS)
    return write(folder, "town.sumocfg", CONFIG)
