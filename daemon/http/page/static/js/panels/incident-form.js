// The form for an incident on one link. It previews the effect, and asks before it applies.

import { explainFailure, postMessages, whatIf } from "../api.js";
import { askFirst, button, byId } from "../dom.js";
import * as format from "../format.js";
import { describeMessage, send } from "./incidents.js";
import { horizonFor, LONGEST_HORIZON_S, outcomeRows, showChanges, summarise } from "./outcomes.js";
import { PLAN_NAMES } from "./plans.js";

const DAY_S = 86400;
const PARTS = [["Half the capacity", 0.5], ["A quarter of the capacity", 0.75]]; // prettier-ignore

export class IncidentForm {
  effect = null;
  #link = null;
  #previewed = null;
  #request = 0;

  constructor({ network, rows, incidents, plans }, onChange) {
    Object.assign(this, { network, rows, incidents, onChange, form: byId("incident-form") });
    this.form.oninput = () => this.#forgetPreview();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.#preview();
    };
    byId("apply").onclick = () => this.form.reportValidity() && this.#apply();
    const addTo = (name) => () => this.form.reportValidity() && plans.add(name, this.#message());
    byId("add-to-plan").append(
      ...PLAN_NAMES.map((name) =>
        button(name, addTo(name), { className: "small", ariaLabel: `Add to plan ${name}` }),
      ),
    );
  }

  select(link) {
    this.#link = link;
    const lanes = this.network.lanes[link];
    const some = Array.from({ length: Math.min(lanes - 1, 12) }, (_, at) => [
      `${at + 1} of ${lanes} lanes`,
      1 - (at + 1) / lanes,
    ]);
    const choices = [["All lanes", 0], ...(some.length ? some : PARTS)];
    byId("lanes").replaceChildren(...choices.map(([label, factor]) => new Option(label, factor)));
    this.#forgetPreview();
  }

  #message() {
    const minutes = byId("duration").valueAsNumber;
    const start = this.#startTime();
    return {
      type: "incident",
      link: this.network.linkIds[this.#link],
      capacity_factor: Number(byId("lanes").value),
      ...(start !== null && { start_time: start }),
      ...(minutes && { duration_s: 60 * minutes }),
    };
  }

  /** On a clock with no dates, a time of day is the next such time. */
  #startTime() {
    const { now } = this.incidents;
    const [choice, at] = [byId("start").value, byId("start-at")];
    if (choice !== "at") return choice === "0" ? null : now + 60 * Number(choice);
    if (format.isDated(now)) return new Date(at.value).getTime() / 1000;
    const today = now - (now % DAY_S) + at.valueAsNumber / 1000;
    return today < now - 60 ? today + DAY_S : today;
  }

  #forgetPreview() {
    const at = byId("start-at");
    const type = format.isDated(this.incidents.now) ? "datetime-local" : "time";
    if (at.type !== type) at.type = type;
    at.disabled = at.parentElement.hidden = byId("start").value !== "at";
    this.#request += 1;
    this.effect = this.#previewed = null;
    byId("preview").hidden = true;
    byId("preview-note").textContent = "";
    this.onChange();
  }

  async #preview() {
    this.#forgetPreview();
    const [request, message, note] = [this.#request, this.#message(), byId("preview-note")];
    const waitS = (message.start_time ?? this.incidents.now) - this.incidents.now;
    if (waitS >= LONGEST_HORIZON_S) {
      note.textContent = `A preview looks ${LONGEST_HORIZON_S / 3600} hours ahead at most, and this starts later.`;
      return;
    }
    note.textContent = "Running the traffic ahead…";
    try {
      const answer = await whatIf(
        [{ name: "Change", messages: [message] }],
        horizonFor([message], this.incidents.now),
      );
      if (request !== this.#request) return;
      this.#previewed = { message, summary: summarise(answer, answer.plans[0], [message]) };
      note.textContent = this.#previewed.summary;
      byId("preview-table").replaceChildren(...outcomeRows(answer));
      this.effect = showChanges(byId("preview-links"), this.rows, answer.plans[0], [message]);
      byId("preview").hidden = false;
      this.onChange();
    } catch (error) {
      if (request === this.#request) note.textContent = explainFailure(error);
    }
  }

  async #apply() {
    const { message = this.#message(), summary = "Its effect has not been previewed." } =
      this.#previewed ?? {};
    const lines = [describeMessage(message, this.network, this.incidents.now)];
    const isInForce = ({ link, active, kind }) => link === message.link && active && kind !== "suspected";
    if (message.start_time === undefined && this.incidents.all.some(isInForce)) {
      lines.push("It replaces what is in force on this link.");
    }
    if (!(await askFirst("Apply this incident to live guidance?", lines, summary, "Apply"))) return;
    if (await send(postMessages([message]))) this.#forgetPreview();
  }
}
