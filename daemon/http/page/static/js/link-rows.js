// Lists of links in the side panel.

import { byId, element, showButtons, span } from "./dom.js";
import * as format from "./format.js";
import { swatch } from "./scale.js";

const WORST_SHOWN = 5;
const INCIDENTS_SHOWN = 50;
const LEAST_DELAY_S = 1;

export class LinkRows {
  constructor(network, onLink) {
    Object.assign(this, { network, onLink, frame: null });
  }

  showFrame(frame) {
    this.frame = frame;
    const isDelayed = (link) => this.delayS(link) >= LEAST_DELAY_S;
    const delayed = [...frame.delay_percent.keys()].filter(isDelayed);
    delayed.sort((one, other) => this.delayS(other) - this.delayS(one));
    this.showDelays(byId("worst"), delayed.slice(0, WORST_SHOWN));

    const incidentRow = ([link, factor]) =>
      this.#row(
        link,
        element("i", { className: factor ? "key-cut" : "key-closed" }),
        describeCapacity(factor),
      );
    showButtons(byId("incidents"), frame.incidents.slice(0, INCIDENTS_SHOWN).map(incidentRow));
    byId("incident-list").hidden = frame.incidents.length === 0;
  }

  showDelays(list, links) {
    const value = (link) =>
      this.delayS(link) >= LEAST_DELAY_S ? `+${format.duration(Math.round(this.delayS(link)))}` : "";
    showButtons(
      list,
      links.map((link) => this.#row(link, swatch(this.frame?.delay_percent[link]), value(link))),
    );
  }

  delayS(link) {
    return (this.network.freeFlowS[link] * (this.frame?.delay_percent[link] ?? 0)) / 100;
  }

  describe(link) {
    const incident = this.frame.incidents.find(([other]) => other === link);
    if (incident?.[1] === 0 || this.network.freeFlowS[link] === null) return "closed";
    const time = format.duration(this.network.freeFlowS[link] + this.delayS(link));
    return `${time}, ${format.count(this.frame.delay_percent[link])}% over free flow`;
  }

  #row(link, mark, value) {
    const content = [mark, span("name", this.network.nameOf(link)), span("value", value)];
    return { content, onclick: () => this.onLink(link) };
  }
}

export function describeCapacity(factor) {
  return factor === 0 ? "closed" : `${format.percent(factor)} capacity`;
}
