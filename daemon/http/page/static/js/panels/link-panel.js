// One link: its state, its incidents, its history against what was measured, and who uses it.

import { explainFailure, get, LONG_TIMEOUT_MS } from "../api.js";
import { timeChart } from "../chart.js";
import { byId, element, fill, span } from "../dom.js";
import * as format from "../format.js";
import { describeFaults } from "../map/layers.js";
import { IncidentForm } from "./incident-form.js";

const LINES = [
  { label: "Modelled", colour: "accent", filled: true },
  { label: "Measured", colour: "second", dots: true },
  { label: "Usual", colour: "muted", dashed: true },
];
const ENDS = { origin: "accent", destination: "second" };
const USERS_LISTED = 5;

export class LinkPanel {
  #link = null;
  #street = null;
  #users = null;
  #charts = null;

  constructor(parts, onChange) {
    Object.assign(this, parts, { onChange });
    this.form = new IncidentForm(parts, onChange);
    byId("users").ontoggle = () => this.#showUsers();
  }

  get overlay() {
    return { selected: this.#link, street: this.#street, users: this.#users, effect: this.form.effect };
  }

  select(link) {
    this.#open(link, null);
    byId("link-name").textContent = this.network.nameOf(link);
    const id =
      !this.network.nameOf(link).endsWith(this.network.linkIds[link]) && `id ${this.network.linkIds[link]}`;
    const where = this.network.whereIs(link).replace(/^link .*/s, "");
    byId("link-where").textContent = [where, id].filter(Boolean).join(" · ");
    byId("link-facts").replaceChildren();
    this.incidents.show(byId("link-incidents"), []);
    this.form.select(link);
    const lines = LINES.slice(0, this.network.hasUsualDay ? 3 : 2);
    this.#charts ??= ["flow-chart", "time-chart"].map((name) =>
      timeChart(byId(name), { lines, format, height: 96 }),
    );
    this.#showUsers();
  }

  /** Offers a street's links to pick from. */
  selectStreet(name, links) {
    this.#open(null, links);
    this.form.effect = null;
    byId("street-name").textContent = name;
    this.rows.showDelays(byId("street-links"), this.network.inOrder(links));
  }

  async refresh() {
    if (this.#link === null) return;
    const [chosen, link] = [this.#link, this.network.linkIds[this.#link]];
    const [{ links }, past] = await Promise.all([
      get("v1/links", { link }),
      get("v1/links/history", { link }),
    ]);
    if (chosen !== this.#link) return;
    fill(byId("link-facts"), this.#facts(links[0]));
    this.incidents.show(
      byId("link-incidents"),
      this.incidents.all.filter((each) => each.link === link),
    );
    const series = [
      [past.time, past.inflow_vph, past.measured_flow_vph, past.usual_flow_vph],
      [past.time, past.travel_time_s, past.measured_time_s, past.usual_time_s],
    ];
    this.#charts.forEach((chart, at) => chart.setData(series[at].slice(0, chart.series.length)));
  }

  #open(link, street) {
    [this.#link, this.#street, this.#users] = [link, street, null];
    byId("no-link").hidden = true;
    byId("link").hidden = link === null;
    byId("street").hidden = street === null;
  }

  #facts(now) {
    const [lengthM, faults] = [this.network.lengthM[this.#link], this.rows.frame?.faults.get(this.#link)];
    const isOpen = now.capacity_factor > 0 && now.travel_time_s !== null;
    const hasSpeed = isOpen && lengthM > 0 && now.travel_time_s > 0;
    return [
      ["Time now", isOpen ? format.duration(now.travel_time_s) : "closed"],
      ["When free", format.duration(now.free_flow_s)],
      hasSpeed && ["Speed", `${format.count((3.6 * lengthM) / now.travel_time_s)} km/h`],
      ["Vehicles", format.count(now.vehicles)],
      faults && ["Detectors", describeFaults(faults)],
    ]
      .filter(Boolean)
      .map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value)));
  }

  /** It costs the daemon a pass over every destination, so it is not renewed with each event. */
  async #showUsers() {
    const [link, note] = [this.#link, byId("users-note")];
    this.#users = null;
    this.onChange();
    if (!byId("users").open) return;
    for (const end in ENDS) byId(`${end}s`).replaceChildren();
    note.textContent = "…";
    try {
      const users = await get("v1/links/users", { link: this.network.linkIds[link] }, LONG_TIMEOUT_MS);
      if (link !== this.#link || !byId("users").open) return;
      const at = format.moment(users.time, users.time);
      note.textContent = `Of the ${format.count(users.flow_vph)} veh/h that the advice of ${at} sends this way.`;
      this.#users = Object.entries(ENDS).flatMap(([end, colour]) => {
        const row = (user) =>
          element("li", {}, span("name", user[end]), span("value", format.percent(user.share)));
        byId(`${end}s`).replaceChildren(...users[`${end}s`].slice(0, USERS_LISTED).map(row));
        return users[`${end}s`].map((user) => ({
          place: this.network.places.get(user[end]),
          share: user.share,
          colour,
        }));
      });
      this.onChange();
    } catch (error) {
      if (link === this.#link) note.textContent = explainFailure(error);
    }
  }
}
