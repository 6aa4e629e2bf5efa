// Paints the scene on a canvas. Links of one colour and width share a path, which keeps large networks quick.

import { themeColour } from "./chart.js";
import { CLASS_FLOORS_PERCENT, delayClass } from "./scale.js";

// By rank: connectors, then minor, ordinary and major roads.
const RANK_WIDTHS = [0.3, 0.65, 1.15, 1.7];
const MOST_LANDMARKS = 80;
// How long a typical link must look for these to be drawn.
const DETECTORS_FROM_PX = 5;
const ARROWS_FROM_PX = 90;

export class Painter {
  /** `view` has the canvas's `left` and `top` in the network's units, `scale`, `width` and `height`. */
  constructor(context, network, view) {
    Object.assign(this, { context, network, view });
    this.linkPx = network.typicalLength * view.scale;
    this.unit = Math.min(5, 0.6 + 0.075 * this.linkPx);
    context.lineCap = context.lineJoin = "round";
  }

  /** Every road as if it were free. This is the slow part, and changes only with the view. */
  paintRoads() {
    // From far away roads are hairlines, which need a firmer grey.
    this.strokeByRank([...this.network.rank.keys()], this.unit < 1 ? "hairline" : "delay-0", 0);
    if (this.linkPx > ARROWS_FROM_PX) this.arrows();
  }

  /** What lies over the roads. Returns the landmarks that were drawn. */
  paintScene({ frame, routes, selected }) {
    this.delays(frame);
    this.routes(routes);
    if (selected !== null) this.selection(selected, frame);
    if (this.linkPx > DETECTORS_FROM_PX) this.detectors(frame);
    const landmarks = this.landmarks();
    for (const [link, factor] of frame.incidents) this.incident(link, factor);
    return landmarks;
  }

  delays(frame) {
    const byClass = CLASS_FLOORS_PERCENT.map(() => []);
    frame.delay_percent.forEach((percent, link) => byClass[delayClass(percent)].push(link));
    byClass.forEach(
      (links, delay) => delay > 0 && this.strokeByRank(links, `delay-${delay}`, 1.2 + 0.25 * delay),
    );
  }

  strokeByRank(links, colour, leastWidth) {
    RANK_WIDTHS.forEach((width, rank) => {
      const ranked = links.filter((link) => this.network.rank[link] === rank);
      this.stroke(ranked, colour, Math.max(leastWidth, this.unit * width));
    });
  }

  /** Each link is as wide as its share of the trip. */
  routes({ shares, picked }) {
    const width = (link) => 1.5 + this.unit * (0.4 + 1.7 * shares.get(link));
    for (const link of shares.keys()) this.stroke([link], "surface", width(link) + 2.5);
    for (const link of shares.keys()) this.stroke([link], "accent", width(link));
    for (const link of picked) this.stroke([link], "accent", width(link) + 3);
  }

  selection(link, frame) {
    const width = 2 + 1.4 * this.unit;
    this.stroke([link], "ink", width + 8);
    this.stroke([link], "surface", width + 4);
    this.stroke([link], `delay-${delayClass(frame.delay_percent[link])}`, width);
  }

  /** Strokes links to the right of their centre line, so that both directions of a road show. */
  stroke(links, colour, width) {
    const { context, view } = this;
    const { firstPoint, x, y } = this.network;
    context.beginPath();
    for (const link of links) {
      const offset = this.offset(link);
      for (let from = firstPoint[link]; from < firstPoint[link + 1] - 1; from += 1) {
        const x0 = (x[from] - view.left) * view.scale;
        const y0 = (view.top - y[from]) * view.scale;
        const x1 = (x[from + 1] - view.left) * view.scale;
        const y1 = (view.top - y[from + 1]) * view.scale;
        if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > view.width) continue;
        if (Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height) continue;
        const aside = offset / (Math.hypot(x1 - x0, y1 - y0) || 1);
        context.moveTo(x0 + (y0 - y1) * aside, y0 + (x1 - x0) * aside);
        context.lineTo(x1 + (y0 - y1) * aside, y1 + (x1 - x0) * aside);
      }
    }
    context.strokeStyle = this.colour(colour);
    context.lineWidth = width;
    context.stroke();
  }

  offset(link) {
    return this.unit * (RANK_WIDTHS[this.network.rank[link]] / 2 + 0.22);
  }

  /** Half an arrowhead on each road shows which way it runs. */
  arrows() {
    const { context, network } = this;
    context.beginPath();
    network.rank.forEach((rank, link) => {
      const { dx, dy } = network.middle(link);
      const [x, y] = this.beside(link, (this.unit * RANK_WIDTHS[rank]) / 2);
      if (rank === 0 || !this.isInView([x, y])) return;
      context.moveTo(x + 8 * dx, y - 8 * dy);
      context.lineTo(x + 15 * dx, y - 15 * dy);
      context.lineTo(x + 8 * dx + 4 * dy, y - 8 * dy + 4 * dx);
    });
    context.fillStyle = this.colour("hairline");
    context.fill();
  }

  /** A detector with a fresh reading is green; a silent one is grey. */
  detectors(frame) {
    const fresh = new Set(frame.measured);
    const size = 1.5 + 0.6 * this.unit;
    for (const link of new Set([...this.network.detectors, ...fresh])) {
      const corners = [
        [0, -size],
        [size, 0],
        [0, size],
        [-size, 0],
      ];
      this.polygon(this.beside(link, size / 2), corners, "surface", fresh.has(link) ? "good" : "muted");
    }
  }

  incident(link, factor) {
    const { context } = this;
    const [x, y] = this.beside(link, 3);
    if (factor === 0) {
      this.disc([x, y], 9, "danger", "surface");
      context.fillStyle = "#fff";
      context.fillRect(x - 5, y - 1.5, 10, 3);
    } else {
      this.polygon(
        [x, y],
        [
          [0, -11],
          [11, 8],
          [-11, 8],
        ],
        "ink",
        "surface",
      );
      context.fillStyle = this.colour("surface");
      context.fillRect(x - 1, y - 4, 2, 6);
      context.fillRect(x - 1, y + 3.5, 2, 2);
    }
  }

  /** Zones and their names, once few enough are in view. A name that would cover another is left out. */
  landmarks() {
    const { context } = this;
    const inView = this.network.landmarks.filter((place) => this.isInView(this.toCanvas(place)));
    if (inView.length > MOST_LANDMARKS) return [];
    const size = this.unit > 2 ? 12 : 10;
    context.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
    context.textAlign = "center";
    const written = [];
    for (const place of inView) {
      const [x, y] = this.toCanvas(place);
      this.disc([x, y], size / 3.5, "surface", "ink");
      const half = context.measureText(place.id).width / 2 + 3;
      if (written.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 15))
        continue;
      written.push({ x, y, half });
      Object.assign(context, {
        lineWidth: 4,
        strokeStyle: this.colour("ground"),
        fillStyle: this.colour("ink"),
      });
      context.strokeText(place.id, x, y - size - 3);
      context.fillText(place.id, x, y - size - 3);
    }
    return inView;
  }

  beside(link, distance) {
    const middle = this.network.middle(link);
    const [x, y] = this.toCanvas(middle);
    const aside = this.offset(link) + distance;
    return [x + middle.dy * aside, y + middle.dx * aside];
  }

  isInView([x, y]) {
    return x > 0 && x < this.view.width && y > 0 && y < this.view.height;
  }

  toCanvas({ x, y }) {
    return [(x - this.view.left) * this.view.scale, (this.view.top - y) * this.view.scale];
  }

  disc([x, y], radius, fill, edge) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.fillAndEdge(fill, edge);
  }

  polygon([x, y], corners, fill, edge) {
    this.context.beginPath();
    for (const [dx, dy] of corners) this.context.lineTo(x + dx, y + dy);
    this.context.closePath();
    this.fillAndEdge(fill, edge);
  }

  fillAndEdge(fill, edge) {
    Object.assign(this.context, {
      fillStyle: this.colour(fill),
      strokeStyle: this.colour(edge),
      lineWidth: 1.4,
    });
    this.context.fill();
    this.context.stroke();
  }

  colour(name) {
    this.colours ??= {};
    return (this.colours[name] ??= themeColour(name));
  }
}
