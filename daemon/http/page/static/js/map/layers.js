// What the map's colours can stand for. Each step is the least value that gets a colour of theme.css.

import { button, byId, element } from "../dom.js";
import * as format from "../format.js";

const steps = (...rows) => rows.map(([floor, colour, label]) => ({ floor, colour, label }));
const value = (frame, link) => frame.values[link];

export const describeFaults = (faults) =>
  Object.entries(faults)
    .map(([fault, count]) => `${count} ${fault}`)
    .join(", ");

function detectorState(frame, link) {
  const faults = frame.faults.get(link);
  if (faults) return faults.stuck || faults.impossible ? 3 : 2;
  return frame.measured.has(link) ? 1 : null;
}

/** `weight` ranks links for the list beside the map, which leaves out those at or below zero. */
export const LAYERS = {
  delay: {
    label: "Delay",
    title: "Delay over free flow",
    steps: steps(...[0, 10, 25, 50, 100, 200].map((floor, at) => [floor, `delay-${at}`, `${floor}%`])),
    value: (frame, link) => frame.delay_percent[link],
    text: (frame, link, network) => `+${format.duration(Math.round(delayS(frame, link, network)))}`,
    weight: (frame, link, network) => Math.floor(delayS(frame, link, network)),
    list: ["Worst delays", "Traffic flows freely."],
  },
  usual: {
    label: "Unusual",
    title: "Travel time against the usual day",
    lacks: (network) => !network.hasUsualDay && "This needs a usual day: see rtue learn and --history.",
    steps: steps(
      [-Infinity, "less", "faster"],
      [-25, "delay-0", "usual"],
      [25, "delay-1", "+25%"],
      [50, "delay-2", "+50%"],
      [100, "delay-3", "+100%"],
      [200, "delay-5", "+200%"],
    ),
    value,
    text: (frame, link) => `${format.signed(frame.values[link])}%`,
    weight: (frame, link, network) =>
      (frame.values[link] >= 25) * frame.values[link] * network.freeFlowS[link],
    list: ["Slower than usual", "Nothing is unusual."],
  },
  speed: {
    label: "Speed",
    title: "Speed, km/h",
    lacks: (network) => !network.lengthM.some(Boolean) && "This needs the links' lengths.",
    steps: steps(
      [0, "delay-5", "0"],
      [8, "delay-3", "8"],
      [15, "delay-1", "15"],
      [25, "delay-0", "25"],
      [45, "brisk", "45"],
      [80, "less", "80"],
    ),
    value,
    text: (frame, link) => `${frame.values[link]} km/h`,
    weight: (frame, link) => (frame.values[link] === null ? 0 : 1 / (1 + frame.values[link])),
    list: ["Slowest links", "No link has a speed."],
  },
  flow: {
    label: "Flow",
    title: "Flow, veh/h",
    steps: steps(
      ...[0, 150, 500, 1000, 2000, 4000].map((floor, at) => [
        floor,
        at ? `flow-${at}` : "delay-0",
        format.count(floor),
      ]),
    ),
    value,
    text: (frame, link) => `${format.count(frame.values[link])} veh/h`,
    weight: (frame, link, network) => frame.values[link] * (network.rank[link] > 0),
    list: ["Busiest links", "The roads are empty."],
  },
  detectors: {
    label: "Detectors",
    title: "Health of detectors",
    steps: steps(
      [0, "delay-0", "none"],
      [1, "good", "sound"],
      [2, "delay-2", "silent"],
      [3, "delay-4", "faulty"],
    ),
    value: detectorState,
    text: (frame, link) => (frame.faults.has(link) ? describeFaults(frame.faults.get(link)) : "sound"),
    weight: (frame, link) => detectorState(frame, link) - 1,
    list: ["Faulty detectors", "No detector is faulty."],
  },
};

export const EFFECT_KEY = {
  title: "Change of flow",
  steps: steps([0, "less", "less"], [0, "more", "more"]),
};

export function delayS(frame, link, network) {
  return (Math.max(network.freeFlowS[link], 1) * frame.delay_percent[link]) / 100;
}

export function colourOf(layer, frame, link) {
  const found = layer.value(frame, link);
  return found === null ? "delay-0" : layer.steps.findLast((step) => found >= step.floor).colour;
}

export function showLegend({ title, steps }) {
  if (byId("legend-title").textContent === title) return;
  byId("legend-title").textContent = title;
  byId("scale").replaceChildren(...steps.map(({ label }) => element("li", {}, label)));
  steps.forEach(({ colour }, at) => (byId("scale").children[at].style.borderColor = `var(--${colour})`));
}

export function offerLayers(network, onPick) {
  const choices = Object.entries(LAYERS).map(([name, { label, title, lacks }]) => {
    const pick = ({ target }) => {
      for (const choice of choices) choice.ariaPressed = choice === target;
      onPick(name);
    };
    const lack = lacks?.(network);
    return button(label, pick, {
      ariaPressed: name === "delay",
      disabled: Boolean(lack),
      title: lack || title,
    });
  });
  byId("layers").replaceChildren(...choices);
}
