"""Two instances on a real broker, under a seeded mix of faults. No vehicle may be lost or doubled.

    python -m benchmarks.endurance [--faults 200] [--seed 1]

Two networks get demand before each fault and right after it. Half of the faults come before the daemons
have got over the last. A topic with input or state is deleted only once they have. It needs Java and Maven.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tests.support.broker import Broker
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.kafka import Deployment

NETWORKS = ("north", "south")
# Tail, head and minutes. Node 8 is a destination that some edits remove.
LINKS = (
    *((1, 3, 6), (1, 4, 4), (2, 4, 5), (2, 5, 7), (4, 3, 1), (4, 5, 3), (3, 6, 10), (4, 6, 10)),
    *((4, 7, 7), (5, 7, 11), (6, 7, 2), (7, 6, 2)),
)
SPARE_LINKS = ((4, 3, 1), (4, 5, 3), (4, 6, 10), (4, 7, 7), (1, 3, 6), (6, 7, 2))
STEP_S = 30


class Run:
    def __init__(self, folder: Path, broker: Broker, seed: int) -> None:
        self.folder, self.broker, self.draw = folder, broker, random.Random(seed)
        self.kafka = Deployment(broker.address, "endurance")
        self.sent = dict.fromkeys(NETWORKS, 0)
        self.time = self.tracebacks = 0
        tables = "".join(f"[networks.{name}]\nnetwork = '{name}_net.tntp'\n" for name in NETWORKS)
        (folder / "rtue.toml").write_text(f"step_s = {STEP_S}\n{tables}link_model = 'queue'\n")
        for name in NETWORKS:
            self.write_network(name)
        self.instances = [self.start() for _ in range(2)]

    def start(self) -> Running:
        flags = ("--kafka-session-s", 3, "--kafka-timeout-s", 8, "--checkpoint-s", 2, *STILL_CLOCK)
        return Running("--config", self.folder / "rtue.toml", *self.kafka.flags, *flags)

    def write_network(self, name: str) -> None:
        """With other capacities, and without some links. That renumbers the links that follow."""
        gone = self.draw.sample(SPARE_LINKS, self.draw.randint(0, 2))
        links = [link for link in LINKS if link not in gone] + [(7, 8, 3)] * self.draw.randint(0, 1)
        nodes = max(head for _, head, _ in links)
        counts = {"ZONES": nodes, "NODES": nodes, "LINKS": len(links)}
        lines = [f"<NUMBER OF {key}> {count}" for key, count in counts.items()]
        lines += ["<FIRST THRU NODE> 1", "<END OF METADATA>"]
        for tail, head, minutes in links:
            lines.append(f"{tail} {head} {self.draw.choice([900, 1800])} {minutes} {minutes} 0.15 4 ;")
        draft = self.folder / "draft"
        draft.write_text("\n".join(lines) + "\n")
        draft.replace(self.folder / f"{name}_net.tntp")

    def send(self, destinations: str = "678") -> None:
        """Each message to node 8 may be rejected, so those are counted from the dead letters at the end."""
        for partition, name in enumerate(NETWORKS):
            trips = [
                {"origin": self.draw.choice("12"), "destination": place, "vehicles": self.draw.randint(1, 9)}
                for place in destinations
            ]
            self.sent[name] += sum(int(str(trip["vehicles"])) for trip in trips)
            messages = [{"type": "demand", "time": self.time, **trip} for trip in trips]
            self.kafka.send("demand", [*messages, {"type": "tick", "time": self.time + STEP_S}], partition)
        self.time += STEP_S

    def owner(self, name: str) -> tuple[Running, dict[str, Any]] | None:
        for instance in self.instances:
            assert instance.process.poll() is None, instance.describe()
            if instance.logged("listening") and (status := instance.status(name)):
                return instance, status
        return None

    def settle(self) -> None:
        def is_settled(name: str) -> bool:
            found = self.owner(name)
            return found is not None and (found[1]["time"] or 0) >= self.time

        wait_for(lambda: all(map(is_settled, NETWORKS)), lambda: [each.describe() for each in self.instances])

    def replace_instance(self, how: signal.Signals) -> None:
        victim = self.instances.pop(self.draw.randrange(2))
        victim.process.send_signal(how)
        victim.process.wait()
        self.close(victim)
        self.instances.append(self.start())

    def close(self, instance: Running) -> None:
        for line in instance.output.splitlines():
            if "Traceback" in line:
                self.tracebacks += 1
                print(line, file=sys.stderr)
        instance.close()

    def reload(self, *, sound: bool = True) -> None:
        name = self.draw.choice(NETWORKS)
        for instance in self.instances:
            instance.wait_log("listening")
        if sound:
            self.write_network(name)
            for instance in self.instances:
                instance.process.send_signal(signal.SIGHUP)
            return
        path = self.folder / f"{name}_net.tntp"
        text = path.read_text()
        path.write_text(text[: len(text) // 2])
        self.draw.choice(self.instances).reload("reload failed")
        path.write_text(text)

    def restart_broker(self) -> None:
        self.broker.stop(self.draw.choice([signal.SIGTERM, signal.SIGKILL]))
        self.broker.start()

    def delete(self, topic: str) -> None:
        """The daemons make it again."""
        if topic in ("demand", "journal", "checkpoints"):
            self.settle()
        self.kafka.delete(topic)
        wait_for(lambda: self.kafka.partitions(topic))
        if topic in ("journal", "checkpoints"):
            # Until it is written again, the owner's memory has the only whole copy of the state.
            self.send()
            self.settle()

    def grow_input(self) -> None:
        self.kafka.grow("detectors", self.kafka.partitions("detectors") + 1)

    def faults(self) -> dict[str, tuple[int, Callable[[], None]]]:
        """Each with its weight."""
        return {
            "kill": (16, lambda: self.replace_instance(signal.SIGKILL)),
            "stop": (4, lambda: self.replace_instance(signal.SIGTERM)),
            "broker restart": (2, self.restart_broker),
            "edit and reload": (36, self.reload),
            "reload of a bad file": (8, lambda: self.reload(sound=False)),
            "output deleted": (14, lambda: self.delete(self.draw.choice(["guidance", "forecast"]))),
            "input deleted": (8, lambda: self.delete(self.draw.choice(["demand", "detectors"]))),
            "state deleted": (4, lambda: self.delete(self.draw.choice(["journal", "checkpoints"]))),
            "partition added": (8, self.grow_input),
        }

    def judge(self, name: str) -> bool:
        instance, status = wait_for(lambda: self.owner(name))
        partition = NETWORKS.index(name)
        letters = self.kafka.values("dead-letter", partition)
        rejected = sum(json.loads(letter["message"])["vehicles"] for letter in letters)
        departed, *ends = (
            status[f"vehicles_{each}"] for each in ("departed", "arrived", "en_route", "unroutable")
        )
        published = self.kafka.picture(partition=partition)
        with instance.guidance(f"?network={name}") as stream:
            # The stream opens with the whole picture, and ends when its instance stops.
            instance.terminate()
            own = {f"{name}/{each['destination']}/{each['part']}": each for each in stream}
        print(
            f"{name}: {self.sent[name]} vehicles sent, {rejected} in dead letters, {departed:.6f} departed = "
            "{:.6f} arrived + {:.6f} en route + {:.6f} unroutable; ".format(*ends)
            + f"{len(published)} keys, {'the same as' if published == own else 'UNLIKE'} the daemon's picture"
        )
        self.instances[self.instances.index(instance)] = self.start()
        self.close(instance)
        balances = abs(departed + rejected - self.sent[name]) < 1e-6 and abs(departed - sum(ends)) < 1e-6
        return balances and published == own != {}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    started = time.monotonic()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        run = Run(folder, stack.enter_context(Broker(folder)), options.seed)
        stack.callback(lambda: [each.close() for each in run.instances])
        for instance in run.instances:
            instance.wait_log("ready")
        faults = run.faults()
        chosen = run.draw.choices(list(faults), [weight for weight, _ in faults.values()], k=options.faults)
        for number, fault in enumerate(chosen, start=1):
            print(f"{time.monotonic() - started:5.0f} s  {number:3}  {fault}", file=sys.stderr)
            run.send()
            faults[fault][1]()
            run.send()
            time.sleep(run.draw.uniform(0, 1.5))
            if run.draw.random() < 0.5:
                run.settle()
        run.send(destinations="")  # Demand sets out during the step after its event.
        run.settle()
        time.sleep(3)  # For the last fault to be noticed.
        sound = [run.judge(name) for name in NETWORKS]
    print(", ".join(f"{count} x {fault}" for fault, count in Counter(chosen).most_common()))
    print(f"{time.monotonic() - started:.0f} s, {run.tracebacks} tracebacks")
    sys.exit(not all(sound))


if __name__ == "__main__":
    main()
