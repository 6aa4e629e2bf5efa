// The names of zones and streets. One that would cover another is left out; `written` holds their boxes.

const MOST_LANDMARKS = 80;
const MOST_STREETS = 120;
// By rank: how long a link must look to carry its street's name.
const NAMED_FROM_PX = [Infinity, 70, 45, 45];
const REPEAT_AFTER_PX = 380;
// Such an id tells nobody where it is, and would take the room of a street's name.
const SERIAL_NUMBER = /\d{6}/;

/** Zones, once few enough are in view. Returns those that were drawn. */
export function writeLandmarks(pen, written) {
  const inView = pen.network.landmarks.filter((place) => pen.isInView(pen.toCanvas(place)));
  if (inView.length > MOST_LANDMARKS) return [];
  const size = pen.unit > 2 ? 12 : 10;
  pen.setFont(600, size);
  for (const place of inView) {
    const [x, y] = pen.toCanvas(place);
    pen.disc([x, y], size / 3.5, "surface", "ink");
    const box = { x, y: y - size - 6, across: pen.context.measureText(place.id).width / 2 + 3, up: 7.5 };
    if (!SERIAL_NUMBER.test(place.id) && claim(box, written)) pen.write(place.id, x, y - size - 3, "ink");
  }
  return inView;
}

export function writeStreets(pen, written) {
  const { context, network, view } = pen;
  const { nodes, tail, head, rank, streets } = network;
  const spots = [];
  streets.forEach((street, link) => {
    if (!street) return;
    const [from, to] = [nodes[tail[link]], nodes[head[link]]];
    const lengthPx = Math.hypot(to.x - from.x, to.y - from.y) * view.scale;
    if (lengthPx < NAMED_FROM_PX[rank[link]]) return;
    const middle = network.middle(link);
    if (pen.isInView(pen.toCanvas(middle))) spots.push({ street, middle, lengthPx, rank: rank[link] });
  });
  spots.sort((one, other) => other.rank - one.rank || other.lengthPx - one.lengthPx);

  pen.setFont(500, 11);
  const most = written.length + MOST_STREETS;
  for (const { street, middle } of spots) {
    const [x, y] = pen.toCanvas(middle);
    const isNear = (other) =>
      other.street === street && Math.hypot(other.x - x, other.y - y) < REPEAT_AFTER_PX;
    if (written.length >= most || written.some(isNear)) continue;
    const half = context.measureText(street).width / 2;
    const box = {
      x,
      y,
      street,
      across: half * Math.abs(middle.dx) + 12,
      up: half * Math.abs(middle.dy) + 12,
    };
    if (!claim(box, written)) continue;
    context.save();
    context.translate(x, y);
    context.rotate(Math.atan(-middle.dy / middle.dx) || 0);
    pen.write(street, 0, -5 - 1.6 * pen.unit, "muted");
    context.restore();
  }
}

function claim(box, written) {
  const covers = ({ x, y, across, up }) =>
    Math.abs(x - box.x) < across + box.across && Math.abs(y - box.y) < up + box.up;
  return !written.some(covers) && written.push(box);
}
