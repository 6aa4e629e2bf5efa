// Paints the roads, and the scene that lies over them.

import { colourOf, LAYERS } from "./layers.js";
import { writeLandmarks, writeStreets } from "./names.js";
import { Pen } from "./pen.js";

// How long a typical link must look for these to be drawn.
const DETECTORS_FROM_PX = 5;
const ARROWS_FROM_PX = 90;

export class Painter extends Pen {
  /** Every road as if it were free. This is the slow part, and changes only with the view. */
  paintRoads() {
    // From far away roads are hairlines, which need a firmer grey. So do roads over a base map.
    const isFaint = this.unit < 1 || (this.network.tiles && this.network.onEarth);
    this.strokeByRank([...this.network.rank.keys()], isFaint ? "hairline" : "delay-0", 0);
    if (this.linkPx > ARROWS_FROM_PX) this.arrows();
  }

  /** What lies over the roads. The overlay is the open panel's. Returns the landmarks that were drawn. */
  paintScene({ frame, layer, overlay: { routes, junction, street, selected, users, effect } }) {
    if (street) this.stroke(street, "accent", 4 + 1.6 * this.unit);
    if (effect) this.changes(effect.changes);
    else this.colours(frame, layer);
    if (routes) this.routes(routes);
    if (selected != null) this.selection(selected, colourOf(layer, frame, selected));
    if (users) this.users(users);
    if (junction) this.disc(this.toCanvas(junction), 8, "surface", "accent");
    if (layer === LAYERS.detectors || this.linkPx > DETECTORS_FROM_PX) this.detectors(frame, layer);
    const written = [];
    const landmarks = writeLandmarks(this, written);
    writeStreets(this, written);
    for (const link of frame.suspected) this.suspicion(link);
    for (const [link, factor] of [...frame.incidents, ...(effect?.incidents ?? [])])
      this.incident(link, factor);
    return landmarks;
  }

  colours(frame, layer) {
    const byColour = new Map(layer.steps.map(({ colour }) => [colour, []]));
    for (const link of this.network.rank.keys()) byColour.get(colourOf(layer, frame, link)).push(link);
    byColour.delete("delay-0");
    for (const [colour, links] of byColour) this.strokeByRank(links, colour, 1.8);
  }

  /** Each link is as wide as its change of flow. */
  changes(changes) {
    const most = Math.max(...changes.map(([, change]) => Math.abs(change)));
    for (const [link, change] of changes) {
      this.stroke(
        [link],
        change < 0 ? "less" : "more",
        2 + this.unit * (0.5 + (2 * Math.abs(change)) / most),
      );
    }
  }

  /** Each link is as wide as its share of the trip. */
  routes({ shares, picked }) {
    const width = (link) => 1.5 + this.unit * (0.4 + 1.7 * shares.get(link));
    for (const link of shares.keys()) this.stroke([link], "surface", width(link) + 2.5);
    for (const link of shares.keys()) this.stroke([link], "accent", width(link));
    for (const link of picked) this.stroke([link], "accent", width(link) + 3);
  }

  selection(link, colour) {
    const width = 2 + 1.4 * this.unit;
    this.stroke([link], "ink", width + 8);
    this.stroke([link], "surface", width + 4);
    this.stroke([link], colour, width);
  }

  /** A disc's area is the place's share of the link's traffic. */
  users(users) {
    this.context.globalAlpha = 0.6;
    for (const { place, share, colour } of users) {
      this.disc(this.toCanvas(place), 4 + 36 * Math.sqrt(share), colour, "surface");
    }
    this.context.globalAlpha = 1;
  }

  detectors(frame, layer) {
    const isShown = layer === LAYERS.detectors;
    const size = (isShown ? 4 : 1.5) + 0.6 * this.unit;
    const corners = [[0, -size], [size, 0], [0, size], [-size, 0]]; // prettier-ignore
    for (const link of new Set([...this.network.detectors, ...frame.measured, ...frame.faults.keys()])) {
      const colour = colourOf(LAYERS.detectors, frame, link).replace("delay-0", "muted");
      this.polygon(
        this.beside(link, size / 2),
        corners,
        ...(isShown ? [colour, "surface"] : ["surface", colour]),
      );
    }
  }

  suspicion(link) {
    const [x, y] = this.beside(link, 3);
    this.disc([x, y], 10, "warning", "surface");
    this.setFont(700, 14);
    this.context.fillStyle = this.colour("surface");
    this.context.fillText("?", x, y + 5);
  }

  incident(link, factor) {
    const { context } = this;
    const [x, y] = this.beside(link, 3);
    if (factor === 0) {
      this.disc([x, y], 9, "danger", "surface");
      context.fillStyle = "#fff";
      context.fillRect(x - 5, y - 1.5, 10, 3);
    } else {
      this.polygon([x, y], [[0, -11], [11, 8], [-11, 8]], "ink", "surface"); // prettier-ignore
      context.fillStyle = this.colour("surface");
      context.fillRect(x - 1, y - 4, 2, 6);
      context.fillRect(x - 1, y + 3.5, 2, 2);
    }
  }
}
