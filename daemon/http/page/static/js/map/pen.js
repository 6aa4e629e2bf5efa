// Strokes and shapes on a canvas. Links of one colour and width share a path, which keeps large networks quick.

import { themeColour } from "../chart.js";

// By rank: connectors, then minor, ordinary and major roads.
const RANK_WIDTHS = [0.3, 0.65, 1.15, 1.7];

export class Pen {
  /** `view` has the canvas's `left` and `top` in the network's units, `scale`, `width` and `height`. */
  constructor(context, network, view) {
    Object.assign(this, { context, network, view });
    this.linkPx = network.typicalLength * view.scale;
    this.unit = Math.min(5, 0.6 + 0.075 * this.linkPx);
    context.lineCap = context.lineJoin = "round";
  }

  strokeByRank(links, colour, leastWidth) {
    RANK_WIDTHS.forEach((width, rank) => {
      const ranked = links.filter((link) => this.network.rank[link] === rank);
      this.stroke(ranked, colour, Math.max(leastWidth, this.unit * width));
    });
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

  setFont(weight, size) {
    this.context.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
    this.context.textAlign = "center";
  }

  write(text, x, y, colour) {
    const style = { lineWidth: 4, strokeStyle: this.colour("ground"), fillStyle: this.colour(colour) };
    Object.assign(this.context, style);
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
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
    this.palette ??= {};
    return (this.palette[name] ??= themeColour(name));
  }
}
