"""The signal programs that are in force, each as a fixed sequence of phases."""

import math
from collections import defaultdict
from itertools import pairwise
from xml.etree.ElementTree import Element

from ...tables.findings import Findings, Where, quoted
from ..signals import Phase

PROGRAM_TAGS = ("tlLogic", "WAUT", "wautJunction")
_OFF = "off"
# Where two rings show different lights to one stream, the first of these holds.
_LIGHTS = "GOgosyr"


def seconds(text: str) -> float:
    """SUMO writes a time as seconds, or as [days:]hours:minutes:seconds."""
    parts = text.split(":")[::-1]
    value = sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


class Programs:
    """Of a signal's programs SUMO runs the last that it has loaded, unless a timetable (WAUT) chooses."""

    def __init__(self, findings: Findings, begin: float = 0.0) -> None:
        self._findings, self._begin = findings, begin
        self._phases: dict[str, dict[str, list[Phase]]] = defaultdict(dict)
        self._chosen: dict[str, str] = {}
        self._timetables: dict[str, str] = {}
        self.all_off = False

    def take(self, element: Element, where: Where) -> None:
        value = element.attrib
        if element.tag == "WAUT":
            self._timetables[value["id"]] = self._at_begin(element, where)
        elif element.tag == "wautJunction":
            signal, program = value["junctionID"], self._timetables.get(value["wautID"])
            if program is not None and (program == _OFF or program in self._phases[signal]):
                self._chosen[signal] = program
            else:
                self._findings.error(
                    "bad-value", where, f"signal {quoted(signal)} has no such timetable or program"
                )
        else:
            signal, program = value["id"], value.get("programID", "")
            phases = _of_rings(element) if value.get("type") == "NEMA" else _of_sequence(element)
            # With no phases, it only changes the offset or the parameters of a program.
            if phases or program == _OFF:
                self._phases[signal][program], self._chosen[signal] = phases, program

    def in_force(self) -> dict[str, list[Phase]]:
        """A signal that is switched off has none."""
        on = {} if self.all_off else {signal: name for signal, name in self._chosen.items() if name != _OFF}
        return {signal: self._phases[signal][name] for signal, name in on.items()}

    def _at_begin(self, timetable: Element, where: Where) -> str:
        now, period = (
            self._begin - seconds(timetable.get("refTime", "0")),
            seconds(timetable.get("period", "0")),
        )
        now = now % period if period > 0 else now
        switches = sorted(
            (seconds(each.attrib["time"]), each.attrib["to"]) for each in timetable.iter("wautSwitch")
        )
        if any(time > now for time, _ in switches):
            text = f"timetable {quoted(timetable.attrib['id'])} switches later, which is not used"
            self._findings.warn("signal-timetable", where, text)
        return [timetable.attrib["startProg"], *(program for time, program in switches if time <= now)][-1]


def _of_sequence(program: Element) -> list[Phase]:
    """The phases that repeat, where each is followed by its first `next`, or by the one after it."""
    phases, order, index = list(program.iter("phase")), dict[int, None](), 0
    while phases and index not in order:
        order[index] = None
        following = [int(each) for each in phases[index].get("next", "").split() if int(each) != index]
        index = (following[0] if following else index + 1) % len(phases)
    cycle = list(order)[list(order).index(index) :] if phases else []
    # An actuated program may branch to the phases that this leaves out, so it counts with all of them.
    if program.get("type", "static") != "static":
        cycle = list(range(len(phases)))
    return [Phase(seconds(phases[each].attrib["duration"]), phases[each].attrib["state"]) for each in cycle]


def _of_rings(program: Element) -> list[Phase]:
    """A NEMA program with every green at its longest. Its rings run side by side, between barriers."""
    settings = {each.attrib["key"]: each.get("value", "") for each in program.iter("param")}
    phases = {each.attrib["name"]: each for each in program.iter("phase")}

    def listed(*keys: str) -> list[str]:
        names = ",".join(settings.get(key, "") for key in keys).replace(" ", "").split(",")
        return [name for name in dict.fromkeys(names) if name in phases]

    ends = listed("barrierPhases", "barrier2Phases", "coordinatePhases")
    sides: dict[int, list[list[Element]]] = defaultdict(list)
    for ring in (listed("ring1"), listed("ring2")):
        cuts = sorted({0, len(ring), *(index + 1 for index, name in enumerate(ring) if name in ends)})
        for first, stop in pairwise(cuts):
            sides[ring[stop - 1] in listed("barrierPhases")].append(
                [phases[name] for name in ring[first:stop]]
            )
    if phases and not sides:
        raise KeyError("ring1")
    return [phase for rings in sides.values() for phase in _side_by_side(rings)]


def _side_by_side(rings: list[list[Element]]) -> list[Phase]:
    """The ring that is done first stays green until the other is."""
    spans = [[(_green_s(phase), _change_s(phase), phase.attrib["state"]) for phase in ring] for ring in rings]
    length_s = max(sum(green_s + change_s for green_s, change_s, _ in ring) for ring in spans)
    greens = []
    for ring in spans:
        start = 0.0
        for position, (green_s, change_s, state) in enumerate(ring, 1):
            greens.append((start, length_s - change_s if position == len(ring) else start + green_s, state))
            start += green_s + change_s
    streams = max(len(state) for _, _, state in greens)
    phases = []
    for begin, end in pairwise(sorted({0.0, length_s, *(time for green in greens for time in green[:2])})):
        states = [
            "r" * streams,
            *(state.ljust(streams, "r") for start, stop, state in greens if start <= begin < stop),
        ]
        lights = (
            min(each, key=lambda light: (_LIGHTS + light).index(light)) for each in zip(*states, strict=True)
        )
        phases.append(Phase(end - begin, "".join(lights)))
    return phases


def _green_s(phase: Element) -> float:
    return seconds(phase.get("maxDur") or phase.attrib["duration"])


def _change_s(phase: Element) -> float:
    return seconds(phase.get("yellow", "0")) + seconds(phase.get("red", "0"))
