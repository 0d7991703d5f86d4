// The drawing tools. Each takes one point, two points, many, or a free stroke, and makes something.
import { holds, regionAt } from "./director.js";
import { rounded, toast } from "./dom.js";
import { lit, unlit } from "./lamps.js";
import { ask } from "./link.js";
import { bounds, cornersOf, degrees, distance, least, mean, meetsCircle, meetsSide, minus, nearestOn, plus, rectangle, sidesOf } from "./plane.js";
import { add, edit, itemOf, select, set, store, valueAt } from "./store.js";
import { REACH, allPoints, view } from "./view.js";

const MAKESHIFT = "until a support holds the sheet";
const ring = ([centre, rim]) =>
  Array.from({ length: 65 }, (_, n) =>
    plus(centre, [Math.cos((n * Math.PI) / 32), Math.sin((n * Math.PI) / 32)], distance(centre, rim)));
const box = ([a, b]) => [...rectangle(a, b), a];
const sorted = (points) => [0, 1].map((end) => bounds(points).map((range) => range[end]));
const sheetSize = () => Math.max(...bounds(allPoints()).map(([low, high]) => high - low));

export const SHAPES = {
  rectangle: {
    outline: box,
    table: ([a, b]) => a[0] !== b[0] && a[1] !== b[1] && { polygon: rectangle(...sorted([a, b])) },
  },
  circle: {
    outline: ring,
    table: ([center, rim]) => ({ disc: { center, radius: rounded(distance(center, rim), 4) } }),
  },
  polygon: { takes: "many", table: (polygon) => ({ polygon }) },
};

function region(shape) {
  const make = (points) => {
    const table = shape.table(points);
    const hasAngle = Object.keys(store.tables.material ?? {}).some((key) => key.startsWith("angle"));
    if (table) add("regions", hasAngle ? table : { ...table, angle_deg: 0 });
  };
  return { takes: 2, ...shape, make };
}

// With its near neighbours, since a point on the border counts as on the sheet.
const around = (p) => [[0, 0], [1, 2], [-2, 1], [-1, -2], [2, -1]].map((way) => plus(p, way, 0.1 / view.scale));

// Takes back the floor that a load has brought along.
const unfloored = () =>
  new RegExp(`floor = 0 +# ${MAKESHIFT}`).test(store.doc.text) && !valueAt("loads.weight") ? [set("loads.floor")] : [];

export function remove(key) {
  select(null);
  const isLast = (list) => key === `${list}.0` && valueAt(list).length === 1;
  edit([set(key), ...(isLast("lights") ? unlit() : []), ...(isLast("loads.forces") ? unfloored() : [])]);
}

function onSheet(make) {
  return (points, option) => {
    const key = points.flatMap(around).map(regionAt).find(Boolean) ?? regionAt(mean(points));
    if (key) make(key, points, option);
    else toast("Point at the sheet. If there is none yet, draw a rectangle or a circle first.", true);
  };
}

// Where creases divide a region, each face gets a director of its own.
function direct(key, [a, b]) {
  const angle = (((Math.round(degrees(minus(b, a)) / 15) * 15) % 180) + 180) % 180;
  const item = itemOf(key);
  const divides = (line) => !item?.form || around(mean(line)).every((p) => holds(item, p));
  if (item?.form !== "at" && store.flat?.creases.some(divides)) {
    add("regions", { ...materialOf(key), at: a.map((value) => rounded(value, 4)), angle_deg: angle });
  } else {
    edit([set(`${key}.angle_deg`, angle)]);
    select(item ? key : null);
  }
}

function materialOf(key) {
  const isMaterial = ([name]) => !/^(angle|polygon|disc|mask|paths|at$|group|repeat)/.test(name);
  return itemOf(key) ? Object.fromEntries(Object.entries(valueAt(key)).filter(isMaterial)) : {};
}

// A line that was drawn past the border ends there.
function trimmed(line) {
  const drawn = store.items.filter(({ kind, form }) => kind === "region" && ["polygon", "disc"].includes(form));
  const sides = drawn.length ? drawn.flatMap((item) => (item.radius ? [] : sidesOf(cornersOf(item)))) : store.flat?.border;
  const shares = [
    ...(sides ?? []).flatMap((side) => meetsSide(line, side)),
    ...drawn.flatMap((item) => (item.radius ? meetsCircle(line, item.points[0].at, item.radius) : [])),
  ].filter((share) => share > -1e-9 && share < 1 + 1e-9);
  const at = (share) => plus(line[0], minus(line[1], line[0]), share).map((value) => +value.toFixed(12));
  return line.map((end, n) => (regionAt(end) || !shares.length ? end : at(extent(shares)[n])));
}

// The straight piece of the meshed border that this edge is in, if it ends at two corners.
function straightRun(edge) {
  const turn = (a, b) => Math.abs(((degrees(minus(b[1], b[0])) - degrees(minus(a[1], a[0])) + 540) % 360) - 180);
  const ends = [0, 1].map((end) => {
    let [last, next] = [edge, edge];
    do {
      last = next;
      next = store.flat.border.find((other) => other[1 - end] === last[end]);
    } while (turn(edge, next) < 1e-3);
    return turn(last, next) > 40 && last[end].map((value) => +value.toFixed(10));
  });
  return ends.every(Boolean) && ends;
}

function heldAt(p) {
  const reach = REACH / view.scale;
  const near = (side) => distance(nearestOn(side, p), p);
  const edge = least(store.flat?.border ?? [], near, reach);
  const isAtRim = (item) =>
    item.radius ? Math.abs(distance(item.points[0].at, p) - item.radius) < reach : least(sidesOf(cornersOf(item)), near, reach);
  const hole = store.items.find((item) => item.kind === "hole" && (isAtRim(item) || holds(item, p)));
  if (hole) return { rim: least(cornersOf(hole), (q) => distance(p, q)) };
  const kind = store.isPlate && edge ? { kind: "clamped" } : {};
  const outlines = store.items.filter((item) => item.kind === "region" && item.form === "polygon");
  const side = least(outlines.flatMap((item) => sidesOf(item.points)), (ends) => near(ends.map(({ at }) => at)), reach);
  // With the formulas of its corners, it follows their parameters too.
  if (side) return { line: side.map(({ key }) => valueAt(key)), ...kind };
  if (!edge) return { points: [p] };
  const line = straightRun(edge);
  return line ? { line, ...kind } : { rim: nearestOn(edge, p).map((value) => rounded(value, 5)) };
}

function support([p]) {
  if (unfloored().length) toast("The support now holds the sheet, so the floor is gone.");
  add("supports", heldAt(p), unfloored());
}

// Its size is one that bends a flat cantilever noticeably.
function load([at]) {
  const number = (key, otherwise) => (typeof valueAt(key) === "number" ? valueAt(key) : otherwise);
  const rigidity = number("sheet.shear_modulus", 1) * number("sheet.thickness", sheetSize() / 50) ** 3;
  const isHeld = store.tables.supports?.length || valueAt("loads.floor") !== undefined;
  if (!isHeld) toast("Nothing held the sheet, so it now stands on a floor.");
  const force = [0, 0, -rounded((0.2 * rigidity) / sheetSize(), 1)];
  add("loads.forces", { at, force }, isHeld ? [] : [{ ...set("loads.floor", 0), comment: MAKESHIFT }]);
}

export const lampHeight = sheetSize;
export const lampCentre = () => bounds(allPoints()).map(([low, high]) => (low + high) / 2);
const lampDirection = (p) => [...minus(lampCentre(), p).map((v) => +(v / lampHeight()).toFixed(2)), -1];

function lamp([p]) {
  const more = lit();
  if (more.length) toast("The material now shrinks where it is lit, and no longer with heat.");
  add("lights", { direction: lampDirection(p), intensity: 1 }, more);
}

export const TOOLS = [
  {
    name: "Select", key: "v", icon: "M4 3l10 6-5 1-2 5z",
    hint: "Click a thing to edit it, and drag it or its handles. Drag the background to pan, and scroll to zoom.",
  },
  {
    name: "Rectangle", key: "r", icon: "M2 4h14v10H2z", ...region(SHAPES.rectangle),
    hint: "Drag from corner to corner to draw a piece of sheet. Its size can then be typed under Properties.",
  },
  {
    name: "Circle", key: "c", icon: "M2 9a7 7 0 1 0 14 0a7 7 0 1 0-14 0", ...region(SHAPES.circle),
    hint: "Drag from the centre to the rim. A Defect at its centre then makes it a cone.",
  },
  {
    name: "Polygon", key: "p", icon: "M9 2l7 6-3 8H5L2 8z", ...region(SHAPES.polygon),
    hint: "Click each corner, and then the first one again.",
  },
  {
    name: "Hole", key: "h", icon: "M2 2h14v14H2zM6 9a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    options: { Circle: "circle", Rectangle: "rectangle", Polygon: "polygon" },
    variant: (option) => ({ takes: 2, ...SHAPES[option] }),
    make: (points, option) => SHAPES[option].table(points) && add("holes", SHAPES[option].table(points)),
    hint: "Draw the part to take out of the sheet.",
  },
  {
    name: "Crease", key: "k", icon: "M2 16l3-3m2.5-2.5l3-3M13 5l3-3", takes: 2,
    make: (points) => add("creases", { points: trimmed(points) }),
    hint: "Drag a line along which the sheet folds freely. Under Properties it can become a hinge that folds itself.",
  },
  {
    name: "Cut", key: "x", icon: "M2 16Q6 6 16 2Q12 12 2 16", takes: 2,
    make: (points) => add("cuts", { points: trimmed(points) }),
    hint: "Drag a slit.",
  },
  {
    name: "Director", key: "d", icon: "M2 9h14M5 6L2 9l3 3M13 6l3 3-3 3", takes: 2, isFree: true,
    make: onSheet(direct),
    hint: "Drag on a region, or on a face between creases, in the direction in which it should shrink.",
  },
  {
    name: "Defect", key: "f", icon: "M9 9h.1M5.5 9a3.5 3.5 0 1 1 3.5 3.5M9 2a7 7 0 1 1-7 7", takes: 1,
    options: { "+1, a cone": 1, "+½": 0.5, "−½": -0.5, "−1": -1 },
    make: onSheet(async (key, [at], charge) => {
      await edit([{ add: `${key}.defects`, value: { at, charge: +charge } }]);
      select(itemOf(`${key}.defects.0`)?.key ?? null);
    }),
    hint: "Click where the director should circle around a point.",
  },
  {
    name: "Comb", key: "b", icon: "M2 5q7-4 14 0M2 10q7-4 14 0M2 15q7-4 14 0", takes: "stroke", isFree: true,
    options: { Medium: 70, Fine: 30, Broad: 150 },
    make: onSheet((key, stroke, pixels) => ask({ do: "comb", key, stroke, width: pixels / view.scale })),
    hint: "Stroke a region, and its director turns along your stroke.",
  },
  {
    name: "Support", key: "s", icon: "M9 3l5 9H4zM2 15h14", takes: 1, make: support,
    hint: "Click a side to clamp it, a hole or a round rim to pin that rim, or a point to pin that.",
  },
  {
    name: "Load", key: "l", icon: "M9 2v11M5 9l4 4 4-4M3 16h12", takes: 1, make: onSheet((_, points) => load(points)),
    hint: "Click where a force should press. Gravity and a weight are under Properties, for the whole sheet.",
  },
  {
    name: "Probe", key: "o", icon: "M9 2l6 7-6 7-6-7zM9 9h.1", takes: 1,
    make: ([at]) => add("probes", { at }),
    hint: "Click a point to read off where it goes.",
  },
  {
    name: "Lamp", key: "a", icon: "M6 9a3 3 0 1 0 6 0a3 3 0 1 0-6 0M9 1v2M9 15v2M1 9h2M15 9h2", takes: 1,
    make: (points) => store.flat && lamp(points),
    hint: "Click the point above which a lamp should hang. It shines toward the middle of the sheet.",
  },
];
