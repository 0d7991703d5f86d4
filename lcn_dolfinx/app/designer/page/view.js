// The map between the flat sheet and the screen, and what the pointer snaps to.
import { $, rounded } from "./dom.js";
import { emit } from "./link.js";
import { bounds, cornersOf, distance, least, mean, nearestOn, sidesOf } from "./plane.js";
import { store } from "./store.js";

export const REACH = 9; // pixels
export const view = { centre: [0, 0], scale: 14 };

export const size = () => [$("board").clientWidth, $("board").clientHeight];

export function toScreen([x, y]) {
  const [width, height] = size();
  return [width / 2 + (x - view.centre[0]) * view.scale, height / 2 - (y - view.centre[1]) * view.scale];
}

export function toSheet([u, v]) {
  const [width, height] = size();
  return [view.centre[0] + (u - width / 2) / view.scale, view.centre[1] - (v - height / 2) / view.scale];
}

// 1, 2 or 5 times a power of ten, and at least 10 pixels.
export function gridStep() {
  const power = 10 ** Math.floor(Math.log10(10 / view.scale));
  return power * [1, 2, 5, 10].find((factor) => factor * power * view.scale >= 10);
}

export const onGrid = (value, step = gridStep()) => rounded(Math.round(value / step) * step, 10);

export const allPoints = () => [...(store.flat?.points ?? []), ...store.items.flatMap(cornersOf)];

export function fit() {
  const points = allPoints();
  const box = points.length > 1 ? bounds(points) : [[-12, 12], [-12, 12]];
  view.centre = box.map(([low, high]) => (low + high) / 2);
  view.scale = 0.72 * Math.min(...box.map(([low, high], d) => size()[d] / (high - low || 1e-9)));
  emit("view");
}

export function zoom(factor, around = view.centre) {
  view.centre = view.centre.map((c, d) => around[d] + (c - around[d]) / factor);
  view.scale *= factor;
  emit("view");
}

// Pans just so far that this point is in view.
export function reveal(p) {
  const halves = size().map((pixels) => (pixels / 2 - 2 * REACH) / view.scale);
  view.centre = view.centre.map((c, d) => Math.min(Math.max(c, p[d] - halves[d]), p[d] + halves[d]));
  emit("view");
}

// Corners, centres and middles come first, then the outlines, then the grid.
export function snapped(p, except) {
  const others = store.items.filter((item) => item.key !== except);
  const sides = others.flatMap((item) => (item.form === "polygon" ? sidesOf(cornersOf(item)) : []));
  const centres = others.flatMap((item) => (item.points.length ? [mean(cornersOf(item))] : []));
  const marks = [...others.flatMap(cornersOf), ...centres, ...sides.map(mean)];
  const near = (points) => least(points, (q) => distance(p, q), (0.8 * REACH) / view.scale);
  const grid = p.map((value) => onGrid(value));
  const found = near(marks) ?? near(sides.map((side) => nearestOn(side, grid))) ?? grid;
  return found.map((value) => (Math.abs(value) * view.scale < 1e-6 ? 0 : rounded(value, 10)));
}
