// Incidents in words, and the lists from which they can be withdrawn.

import { Cancelled, explainFailure, Refusal, withdrawIncident } from "../api.js";
import { askFirst, button, byId, element, fill, span } from "../dom.js";
import * as format from "../format.js";

const MOST_SHOWN = 50;
const TOAST_MS = 5000;
const WITHDRAWALS = { reported: "End", planned: "Withdraw", suspected: "Dismiss" };

export const describeCapacity = (factor) => (factor === 0 ? "closed" : `${format.percent(factor)} capacity`);

/** An incident message that has not been sent. */
export function describeMessage(message, network, now) {
  const start = message.start_time === undefined ? "now" : format.moment(message.start_time, now);
  const end = message.duration_s
    ? `for ${format.count(message.duration_s / 60)} min`
    : "until further notice";
  const name = network.fullNameOf(network.linkIndex.get(message.link));
  return `${name}: ${describeCapacity(message.capacity_factor)} from ${start}, ${end}`;
}

/** Tells what became of a change, and resolves to whether the daemon took it. */
export async function send(request) {
  const failure = await request.then(
    () => null,
    (error) => error,
  );
  if (failure instanceof Cancelled) return false;
  const doubt = failure instanceof Refusal ? "" : " The change may not have arrived.";
  const toast = byId("toast");
  toast.textContent = failure
    ? explainFailure(failure) + doubt
    : "Sent. It takes effect with the next event.";
  toast.classList.toggle("failed", Boolean(failure));
  toast.onclick = () => (toast.textContent = "");
  clearTimeout(toast.timer);
  if (!failure) toast.timer = setTimeout(toast.onclick, TOAST_MS);
  return !failure;
}

export class Incidents {
  all = [];
  now = null;

  constructor(network, rows) {
    Object.assign(this, { network, rows });
  }

  /** When the latest was reported. A suspicion is revised all the time, so its start counts. */
  get changedAt() {
    return Math.max(
      ...this.all.map((each) => (each.kind === "suspected" ? each.start_time : each.report_time)),
    );
  }

  take({ incidents, time }) {
    const urgency = ({ kind, active }) => (kind === "suspected" ? 2 : Number(active));
    this.all = incidents.toSorted((one, other) => urgency(other) - urgency(one));
    this.now = time;
    this.show(byId("incidents"), this.all);
    byId("incident-count").textContent = incidents.length || "";
    byId("incident-count").classList.toggle(
      "suspected",
      incidents.some(({ kind }) => kind === "suspected"),
    );
  }

  show(list, incidents) {
    const more = incidents.length - MOST_SHOWN;
    const rows = incidents.slice(0, MOST_SHOWN).map((incident) => this.#row(incident));
    fill(
      list,
      more > 0 ? [...rows, element("li", { className: "note" }, `and ${format.count(more)} more`)] : rows,
    );
  }

  #row(incident) {
    const { kind, active, capacity_factor: factor } = incident;
    const link = this.network.linkIndex.get(incident.link);
    const mark = kind === "suspected" ? "key-suspected" : factor ? "key-cut" : "key-closed";
    const tag = kind === "suspected" ? "Suspected" : active ? "" : "Planned";
    const facts = element("span", { className: "facts" }, span(`tag ${kind}`, tag), this.#facts(incident));
    const open = button("", () => this.rows.onLink(link), { className: "incident" });
    open.append(element("i", { className: mark }), this.rows.label(link), facts);
    const withdraw = button(WITHDRAWALS[kind], () => this.#withdraw(incident, link), { className: "small" });
    return element("li", {}, open, withdraw);
  }

  #facts({ kind, active, capacity_factor: factor, start_time: start, end_time: end }) {
    const at = (time) => format.moment(time, this.now);
    if (kind === "suspected") return `detectors show a blockage since ${at(start)}`;
    const until = `until ${end === null ? "further notice" : at(end)}`;
    return `${describeCapacity(factor)} ${active ? "" : `from ${at(start)} `}${until}`;
  }

  async #withdraw(incident, link) {
    const action = WITHDRAWALS[incident.kind];
    const lines = [`${this.network.fullNameOf(link)}: ${this.#facts(incident)}`];
    if (!(await askFirst(`${action} this incident?`, lines, "Guidance will change at once.", action))) return;
    await send(withdrawIncident(incident.id));
  }
}
