// Up to three plans, each a list of incidents, run ahead side by side.

import { explainFailure, postMessages, whatIf } from "../api.js";
import { askFirst, button, byId, element, span } from "../dom.js";
import { describeMessage, send } from "./incidents.js";
import { horizonFor, outcomeRows, showChanges, summarise } from "./outcomes.js";

export const PLAN_NAMES = ["A", "B", "C"];

export class Plans {
  overlay = {};
  #plans = new Map(PLAN_NAMES.map((name) => [name, []]));
  #answer = null;
  #request = 0;

  constructor({ network, rows, incidents }, onChange, onAdd) {
    Object.assign(this, { network, rows, incidents, onChange, onAdd });
    byId("compare").onclick = () => this.#compare();
    byId("horizon").onchange = () => this.#changed();
    this.#changed();
  }

  /** It replaces the plan's incident with the same link and start, as the daemon would. */
  add(name, message) {
    const isOther = ({ link, start_time: start }) => link !== message.link || start !== message.start_time;
    this.#set(name, [...this.#plans.get(name).filter(isOther), message]);
    this.onAdd();
  }

  get #filled() {
    return [...this.#plans].filter(([, messages]) => messages.length);
  }

  #set(name, messages) {
    this.#plans.set(name, messages);
    this.#changed();
  }

  #changed() {
    this.#request += 1;
    this.#answer = null;
    byId("plans").replaceChildren(...this.#filled.map(([name, messages]) => this.#card(name, messages)));
    byId("plan-count").textContent = this.#filled.length || "";
    byId("comparing").hidden = !this.#filled.length;
    byId("comparison").hidden = true;
    byId("plan-note").textContent = "";
    this.overlay = {};
    this.onChange();
  }

  #card(name, messages) {
    const line = (message) => {
      const remove = () =>
        this.#set(
          name,
          messages.filter((other) => other !== message),
        );
      const words = describeMessage(message, this.network, this.incidents.now);
      return element(
        "li",
        {},
        span("", words),
        button("×", remove, { className: "close", ariaLabel: "Remove" }),
      );
    };
    const apply = button("Apply…", () => this.#apply(name), {
      className: "small",
      ariaLabel: `Apply plan ${name}`,
    });
    const heading = element("div", { className: "heading" }, element("h3", {}, `Plan ${name}`), apply);
    return element("li", {}, heading, element("ul", {}, ...messages.map(line)));
  }

  async #compare() {
    this.#changed();
    const [request, note] = [this.#request, byId("plan-note")];
    note.textContent = "Running the traffic ahead…";
    try {
      const plans = this.#filled.map(([name, messages]) => ({ name, messages }));
      const all = plans.flatMap(({ messages }) => messages);
      const answer = await whatIf(
        plans,
        Number(byId("horizon").value) || horizonFor(all, this.incidents.now),
      );
      if (request !== this.#request) return;
      this.#answer = answer;
      note.textContent = "";
      byId("plan-table").replaceChildren(...outcomeRows(answer));
      byId("comparison").hidden = false;
      this.#show(answer.plans.reduce((best, plan) => (plan.extra_time_s < best.extra_time_s ? plan : best)));
    } catch (error) {
      if (request === this.#request) note.textContent = explainFailure(error);
    }
  }

  #show(shown) {
    const choice = (plan) =>
      button(`Plan ${plan.name}`, () => this.#show(plan), { ariaPressed: plan === shown });
    byId("plan-shown").replaceChildren(...this.#answer.plans.map(choice));
    const messages = this.#plans.get(shown.name);
    byId("plan-summary").textContent = summarise(this.#answer, shown, messages);
    this.overlay = { effect: showChanges(byId("plan-links"), this.rows, shown, messages) };
    this.onChange();
  }

  async #apply(name) {
    const messages = this.#plans.get(name);
    const lines = messages.map((message) => describeMessage(message, this.network, this.incidents.now));
    const outcome = this.#answer?.plans.find((plan) => plan.name === name);
    const summary = outcome
      ? summarise(this.#answer, outcome, messages)
      : "Its effect has not been previewed.";
    if (!(await askFirst(`Apply plan ${name} to live guidance?`, lines, summary, "Apply"))) return;
    if (await send(postMessages(messages))) this.#set(name, []);
  }
}
