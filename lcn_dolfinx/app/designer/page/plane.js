// Points of the flat sheet, as [x, y].

export const plus = (a, b, factor = 1) => [a[0] + factor * b[0], a[1] + factor * b[1]];
export const minus = (a, b) => plus(a, b, -1);
export const distance = (a, b) => Math.hypot(...minus(a, b));
export const degrees = ([x, y]) => (Math.atan2(y, x) * 180) / Math.PI;
export const mean = (points) => points.reduce((sum, p) => plus(sum, p, 1 / points.length), [0, 0]);
export const sidesOf = (points) => points.map((p, n) => [p, points[(n + 1) % points.length]]);
export const rectangle = ([x0, y0], [x1, y1]) => [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
export const bounds = (points) => [0, 1].map((d) => extent(points.map((p) => p[d])));

export const isRectangle = (points) =>
  points.length === 4 && sidesOf(points).every(([a, b]) => (a[0] === b[0]) !== (a[1] === b[1]));

export function contains(polygon, [x, y]) {
  const crosses = ([a, b]) =>
    a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1]);
  return sidesOf(polygon).filter(crosses).length % 2 === 1;
}

export function nearestOn([a, b], p) {
  const [along, to] = [minus(b, a), minus(p, a)];
  const share = (along[0] * to[0] + along[1] * to[1]) / (distance(a, b) ** 2 || 1);
  return plus(a, along, Math.min(Math.max(share, 0), 1));
}

// The shares of the way from a to b at which that line meets a side, or a circle.
export function meetsSide([a, b], [c, d]) {
  const cross = (u, v) => u[0] * v[1] - u[1] * v[0];
  const [t, s] = [minus(d, c), minus(b, a)].map((way) => cross(minus(c, a), way) / cross(minus(b, a), minus(d, c)));
  return s > -1e-9 && s < 1 + 1e-9 ? [t] : [];
}

export function meetsCircle([a, b], centre, radius) {
  const [along, to, square] = [minus(b, a), minus(centre, a), distance(a, b) ** 2];
  const middle = (along[0] * to[0] + along[1] * to[1]) / square;
  const half = Math.sqrt(middle ** 2 - (distance(a, centre) ** 2 - radius ** 2) / square);
  return [middle - half, middle + half];
}

// The one with the least `cost`, if that is below `limit`.
export function least(things, cost, limit = Infinity) {
  let [best, lowest] = [undefined, limit];
  for (const thing of things) {
    const own = cost(thing);
    if (own < lowest) [best, lowest] = [thing, own];
  }
  return best;
}

// The points that span a thing's outline.
export function cornersOf(item) {
  const points = item.points.map((point) => point.at);
  const ways = [[1, 0], [0, 1], [-1, 0], [0, -1]];
  return item.radius ? ways.map((way) => plus(points[0], way, item.radius)) : points;
}
