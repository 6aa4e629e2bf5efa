// The network's geometry, and what lies near a point. Links are known by their index.

export class Network {
  /** `described` is the answer of page/network. Coordinates run from 0 to 1,000, with y upwards. */
  constructor(described) {
    this.fingerprint = described.fingerprint;
    this.linkIds = described.link_ids;
    this.linkIndex = new Map(this.linkIds.map((id, link) => [id, link]));
    this.freeFlowS = described.free_flow_s;
    this.rank = described.rank;
    this.detectors = described.detectors;
    this.typicalLength = described.typical_length;
    this.sampleTrip = described.sample_trip;
    this.bounds = described.bounds;
    this.firstPoint = Uint32Array.from(described.first_point);
    this.x = Float64Array.from(described.x);
    this.y = Float64Array.from(described.y);

    const located = ([id, x, y]) => ({ id, x, y });
    const nodes = described.nodes.map(located);
    const zones = described.zones.map(located);
    this.places = new Map([...nodes, ...zones].map((place) => [place.id, place]));
    this.landmarks = zones.length > 1 ? zones : nodes;
  }

  /** A bare number would not say what it is the id of. */
  nameOf(link) {
    return /^-?\d+$/.test(this.linkIds[link]) ? `link ${this.linkIds[link]}` : this.linkIds[link];
  }

  /** The middle of a link, and the unit vector of its direction there. */
  middle(link) {
    const span = this.firstPoint[link + 1] - 1 - this.firstPoint[link];
    const from = this.firstPoint[link] + Math.floor(span / 2);
    const along = (span % 2) / 2;
    const dx = this.x[from + 1] - this.x[from];
    const dy = this.y[from + 1] - this.y[from];
    const length = Math.hypot(dx, dy) || 1;
    return { x: this.x[from] + along * dx, y: this.y[from] + along * dy, dx: dx / length, dy: dy / length };
  }

  /** The nearest link within `reach`, or null. Of two directions, the one that has the point on its right. */
  linkNear(x, y, reach) {
    let nearest = null;
    let least = reach;
    for (let link = 0; link < this.linkIds.length; link += 1) {
      for (let from = this.firstPoint[link]; from < this.firstPoint[link + 1] - 1; from += 1) {
        const dx = this.x[from + 1] - this.x[from];
        const dy = this.y[from + 1] - this.y[from];
        const px = x - this.x[from];
        const py = y - this.y[from];
        const along = Math.min(1, Math.max(0, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
        const isOnLeft = dx * py > dy * px;
        const distance =
          Math.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2) + (isOnLeft ? reach / 20 : 0);
        if (distance < least) [nearest, least] = [link, distance];
      }
    }
    return nearest;
  }

  landmarkNear(x, y, reach = Infinity) {
    const distance = (place) => Math.hypot(place.x - x, place.y - y);
    const nearest = this.landmarks.reduce((best, place) => (distance(place) < distance(best) ? place : best));
    return distance(nearest) <= reach ? nearest : null;
  }
}
