"""An hour of Chicago-Sketch's trips in UXsim's C++ engine, to 7,200 s. Run as a process of its own."""

import json

import numpy as np

from .work import load

PLATOON = 30
_LANE_VPH = 1800
_CONNECTOR_SPEED_MS = 30.0


def main() -> None:
    from uxsim import World

    network, trips = load("Chicago-Sketch")
    world = World(
        deltan=PLATOON,
        tmax=7200,
        duo_update_time=300,
        cpp=True,
        random_seed=0,
        print_mode=0,
        save_mode=0,
        show_progress=0,
        vehicle_logging_timestep_interval=-1,
    )
    for node in network.node_ids:
        world.addNode(node, 0, 0)
    for link, name in enumerate(network.link_ids):
        length_m, free_flow_s = network.length_m[link], network.free_flow_s[link]
        world.addLink(
            name,
            network.node_ids[network.tail[link]],
            network.node_ids[network.head[link]],
            length=length_m,
            free_flow_speed=length_m / free_flow_s if free_flow_s else _CONNECTOR_SPEED_MS,
            number_of_lanes=max(round(network.capacity_vph[link] / _LANE_VPH), 1),
        )
    # Its adddemand() rounds each pair down to whole platoons, which would lose trips. So they are sampled.
    vehicles = trips.vehicles * (np.array(trips.origin) != np.array(trips.destination))
    random = np.random.default_rng(0)
    platoons = random.choice(len(vehicles), round(vehicles.sum() / PLATOON), p=vehicles / vehicles.sum())
    for pair in platoons.tolist():
        world.addVehicle(
            trips.origin[pair], trips.destination[pair], float(random.integers(3600 // PLATOON) * PLATOON)
        )
    world.exec_simulation()
    print(json.dumps({"vehicles": len(world.VEHICLES) * PLATOON}))


if __name__ == "__main__":
    main()
