// One link: its state, its history against what was measured, and the buttons that report an incident.

import { get, postIncident, Refusal } from "./api.js";
import { timeChart } from "./chart.js";
import { byId } from "./dom.js";
import * as format from "./format.js";
import { describeCapacity } from "./link-rows.js";

const LINES = [
  { label: "Modelled", colour: "accent", filled: true },
  { label: "Measured", colour: "second", dots: true },
];

export class LinkPanel {
  #id = null;
  #charts = null;
  #sentFactor = null;
  #buttons = [...document.querySelectorAll("[data-factor]")];

  constructor(network) {
    this.network = network;
    for (const button of this.#buttons) {
      // The panel opens where the lists were, so the second half of a double click could close a road.
      button.onclick = ({ detail: clicks }) => clicks < 2 && this.#report(Number(button.dataset.factor));
    }
  }

  select(link) {
    this.#id = link === null ? null : this.network.linkIds[link];
    byId("link").hidden = link === null;
    if (link === null) return;
    byId("link-name").textContent = this.network.nameOf(link);
    byId("link-facts").textContent = "…";
    byId("action-note").textContent = "";
    for (const button of this.#buttons) button.disabled = false;
    this.#charts ??= ["flow-chart", "time-chart"].map((name) =>
      timeChart(byId(name), { lines: LINES, format, height: 96 }),
    );
    // New charts have their size only by the next frame.
    requestAnimationFrame(() => byId("link").scrollIntoView({ block: "nearest", behavior: "smooth" }));
    // The status strip tells of a daemon that does not answer.
    this.refresh().catch(() => {});
  }

  async refresh() {
    const link = this.#id;
    if (link === null) return;
    const [{ links }, past] = await Promise.all([
      get("v1/links", { link }),
      get("v1/links/history", { link }),
    ]);
    if (link !== this.#id) return;
    const [now] = links;
    byId("link-facts").textContent = factsOf(now);
    for (const button of this.#buttons)
      button.disabled = Number(button.dataset.factor) === now.capacity_factor;
    if (now.capacity_factor === this.#sentFactor) byId("action-note").textContent = "";
    this.#charts[0].setData([past.time, past.inflow_vph, past.measured_flow_vph]);
    this.#charts[1].setData([past.time, past.travel_time_s, past.measured_time_s]);
  }

  async #report(factor) {
    const note = byId("action-note");
    try {
      this.#sentFactor = null;
      if (!(await postIncident(this.#id, factor))) return;
      this.#sentFactor = factor;
      note.textContent = "Sent. It takes effect with the next event.";
    } catch (error) {
      note.textContent =
        error instanceof Refusal ? `Refused: ${error.message}.` : "No answer: it may not have arrived.";
    }
  }
}

function factsOf(link) {
  const facts = [
    link.capacity_factor !== 1 && describeCapacity(link.capacity_factor),
    link.capacity_factor > 0 && `${format.duration(link.travel_time_s)} now`,
    `${format.duration(link.free_flow_s)} when free`,
    `${format.count(link.vehicles)} vehicles`,
    `node ${link.from_node} → ${link.to_node}`,
  ];
  return facts.filter(Boolean).join(" · ");
}
