// Reads and turns a region's director.
import { rounded } from "./dom.js";
import { contains, cornersOf, distance, least, mean } from "./plane.js";
import { itemOf, set, shift, store, valueAt } from "./store.js";

const ANGLES = ["angle_deg", "angle_rad", "angle_map", "angle_paths"];

// The key and the value that set it, in the region or else in the material.
export function angleOf(key) {
  for (const table of [key, "material"]) {
    const name = ANGLES.find((name) => valueAt(`${table}.${name}`) !== undefined);
    if (name) return { name, value: valueAt(`${table}.${name}`), isOwn: table === key };
  }
  return { name: "angle_deg", value: 0, isOwn: false };
}

// A function from the handle's turn to the changes, or null for a map, which cannot be turned.
export function turning(key) {
  const { name, value, isOwn } = angleOf(key);
  if (typeof value === "object") return null;
  const own = isOwn ? [] : [set(`${key}.${name}`, value)];
  return (turn) => [...own, shift(`${key}.${name}`, name === "angle_deg" ? turn : rounded((turn * Math.PI) / 180, 5))];
}

// The key of the region that shows at a point.
export function regionAt(p) {
  const cell = store.flat?.triangles.findIndex((corners) => contains(corners, p)) ?? -1;
  const meshed = cell < 0 ? undefined : store.flat.owners[cell].match(/^regions\.\d+|^material/)?.[0];
  // The mesh may still be that of an earlier text.
  const drawn = store.items.findLast((item) => item.kind === "region" && holds(item, p))?.key;
  const rank = (key) => (itemOf(key) ? +key.split(".")[1] : -1);
  return rank(meshed) >= rank(drawn) ? meshed : drawn;
}

export const holds = (item, p) =>
  item.radius ? distance(item.points[0].at, p) < item.radius : item.form === "polygon" && contains(cornersOf(item), p);

// Where a region's handle stands, and the angle that it shows.
export function handleOf(item) {
  const own = store.flat?.triangles.filter((_, n) => store.flat.owners[n] === item.key) ?? [];
  const points = item.form === "at" || !item.points.length ? own.flat() : cornersOf(item);
  const { name, value } = angleOf(item.key);
  if (!points.length || typeof value === "object") return null;
  const at = item.form === "at" ? item.points[0].at : mean(points);
  if (typeof value === "number") return { at, angle: name === "angle_deg" ? value : (value * 180) / Math.PI };
  // A pattern that varies is shown a little to the right of its middle, where a defect may sit.
  const beside = [at[0] + (extent(points.map((p) => p[0]))[1] - at[0]) / 2, at[1]];
  const dash = least(store.flat?.dashes ?? [], (row) => distance(row, beside));
  return dash && { at: dash.slice(0, 2), angle: (Math.atan(dash[3] / dash[2]) * 180) / Math.PI };
}
