// The network's geometry, and what lies near a point. Links are known by their index.

const HEADINGS = ["eastbound", "northbound", "westbound", "southbound"];

export class Network {
  /** `described` is the answer of page/network. Coordinates run from 0 to 1,000, with y upwards. */
  constructor(described) {
    this.fingerprint = described.fingerprint;
    this.linkIds = described.link_ids;
    this.linkIndex = new Map(this.linkIds.map((id, link) => [id, link]));
    this.freeFlowS = described.free_flow_s;
    this.lanes = described.lanes;
    this.lengthM = described.length_m;
    this.tail = described.tail;
    this.head = described.head;
    this.streets = this.linkIds.map((id, link) => described.streets[described.street[link] ?? 0]);
    this.credit = described.credit;
    this.onEarth = described.on_earth;
    this.tiles = described.tiles;
    this.tileCredit = described.tile_credit;
    this.hasUsualDay = described.has_usual_day;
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
    this.nodes = nodes;
    this.landmarks = zones.length > 1 ? zones : nodes;
    this.streetsAt = nodes.map(() => []);
    this.streets.forEach((street, link) => {
      if (street) for (const node of [this.tail[link], this.head[link]]) this.streetsAt[node].push(street);
    });
  }

  /** Its street and direction, or else its id. A bare number would not say what it is the id of. */
  nameOf(link) {
    const id = this.linkIds[link];
    if (!this.streets[link]) return /^-?\d+$/.test(id) ? `link ${id}` : id;
    const [from, to] = [this.nodes[this.tail[link]], this.nodes[this.head[link]]];
    const quarter = Math.round(Math.atan2(to.y - from.y, to.x - from.x) / (Math.PI / 2));
    return `${this.streets[link]} ${HEADINGS[(quarter + 4) % 4]}`;
  }

  /** What tells a link from the others of its street. */
  whereIs(link) {
    const crossing = (node) => this.streetsAt[node].find((street) => street !== this.streets[link]);
    const [from, to] = [crossing(this.tail[link]), crossing(this.head[link])];
    return to ? `to ${to}` : from ? `from ${from}` : this.streets[link] && `link ${this.linkIds[link]}`;
  }

  fullNameOf(link) {
    return [this.nameOf(link), this.whereIs(link)].filter(Boolean).join(", ");
  }

  /** A street's links as one would drive them: one way, and then back. */
  inOrder(links) {
    const { tail, head } = this;
    const follows = (link, other) => head[other] === tail[link] && tail[other] !== head[link];
    const [left, ordered] = [new Set(links), []];
    while (left.size) {
      const rest = [...left];
      const next =
        rest.find((link) => follows(link, ordered.at(-1))) ??
        rest.find((link) => !rest.some((other) => follows(link, other))) ??
        rest[0];
      left.delete(next);
      ordered.push(next);
    }
    return ordered;
  }

  junctionName(node) {
    return [...new Set(this.streetsAt[node])].slice(0, 2).join(" and ") || `node ${this.nodes[node].id}`;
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
