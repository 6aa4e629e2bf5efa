// Lists of links in the side panel.

import { byId, element, showButtons, span } from "../dom.js";
import * as format from "../format.js";
import { colourOf, delayS, LAYERS } from "../map/layers.js";

const WORST_SHOWN = 6;

export class LinkRows {
  constructor(network, onLink) {
    Object.assign(this, { network, onLink, frame: null, layer: LAYERS.delay });
  }

  /** Lists the links that stand out in the map's layer. */
  showFrame(frame, layer) {
    Object.assign(this, { frame, layer });
    const weights = this.network.rank.map((_, link) => layer.weight(frame, link, this.network));
    const links = [...weights.keys()].filter((link) => weights[link] > 0);
    links.sort((one, other) => weights[other] - weights[one]);
    const when = frame.kind === "now" ? "" : ` at ${format.moment(frame.time, frame.now)}`;
    byId("worst-title").textContent = layer.list[0] + when;
    byId("worst").dataset.empty = layer.list[1];
    const text = (link) => layer.text(frame, link, this.network);
    this.show(byId("worst"), links.slice(0, WORST_SHOWN), text, (link) => colourOf(layer, frame, link));
  }

  showDelays(list, links) {
    const { frame, network } = this;
    const text = (link) => (this.delayS(link) >= 1 ? LAYERS.delay.text(frame, link, network) : "");
    this.show(list, links, text, (link) => (frame ? colourOf(LAYERS.delay, frame, link) : "delay-0"));
  }

  show(list, links, text, colour) {
    const row = (link) => {
      const content = [swatch(colour(link)), this.label(link), span("value", text(link))];
      return { content, onclick: () => this.onLink(link) };
    };
    showButtons(list, links.map(row));
  }

  label(link) {
    const parts = [span("name", this.network.nameOf(link)), span("where", this.network.whereIs(link))];
    return element("span", { className: "label" }, ...parts);
  }

  delayS(link) {
    return this.frame ? delayS(this.frame, link, this.network) : 0;
  }

  describe(link) {
    const { frame, layer, network } = this;
    if (frame.incidents.get(link) === 0 || network.freeFlowS[link] === null) return "closed";
    const time = format.duration(network.freeFlowS[link] + this.delayS(link));
    if (layer === LAYERS.delay || layer.value(frame, link) === null) {
      return `${time}, ${format.count(frame.delay_percent[link])}% over free flow`;
    }
    return `${time} · ${layer.text(frame, link, network)}`;
  }
}

export function swatch(colour) {
  const made = element("i", { className: "swatch" });
  made.style.background = `var(--${colour})`;
  return made;
}
