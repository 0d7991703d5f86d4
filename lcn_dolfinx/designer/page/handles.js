// What dragging a thing, or one of its handles, changes in the case.
import { defectsMoved, defectsOf, handleOf, holds, turning } from "./director.js";
import { rounded } from "./dom.js";
import { cornersOf, degrees, distance, isRectangle, minus, plus } from "./plane.js";
import { moved, movedWithOthers, set, shift, store, valueAt } from "./store.js";
import { around, lampCentre, lampDirection, lampHeight } from "./tools.js";
import { onGrid, view } from "./view.js";

const ARM = 34; // pixels

// Each has its place, and `drag(snapped, exact)`, which gives the changes for a new one.
export function handlesOf(item) {
  return [...outlineHandles(item), ...(item.kind === "region" ? directorHandles(item) : [])];
}

function outlineHandles(item) {
  const corners = cornersOf(item);
  if (item.radius) {
    const centre = item.points[0].at;
    const drag = (p) => [shift(`${item.key}.${item.form}.radius`, rounded(distance(p, centre), 4) - item.radius)];
    return [{ at: corners[1], drag }];
  }
  const staysSquare = item.form === "polygon" && isRectangle(corners);
  return item.points.map((point) => ({
    at: point.at,
    drag: (p) =>
      (staysSquare ? item.points : [point]).flatMap((other) =>
        movedWithOthers(other, minus(p, point.at).map((step, d) => (other.at[d] === point.at[d] ? step : 0)))),
  }));
}

function directorHandles(item) {
  const [handle, turn] = [handleOf(item), turning(item.key)];
  if (!(handle && turn)) return [];
  const radians = (handle.angle * Math.PI) / 180;
  const way = [Math.cos(radians), Math.sin(radians)];
  const drag = (_, p, isFree) => {
    const wanted = degrees(minus(p, handle.at));
    return turn(onGrid(((wanted - handle.angle + 450) % 180) - 90, isFree ? 1 : 15));
  };
  const ends = [1, -1].map((side) => plus(handle.at, way, (side * ARM) / view.scale));
  return ends.map((at) => ({ at, drag, arm: ends }));
}

export function defectHandles(item) {
  const formula = valueAt(`${item.key}.angle_rad`);
  return defectsOf(item.key).map((defect, k) => ({
    ...defect,
    drag: (p) => defectsMoved(item.key, formula, (old, n) => (n === k ? p : old)),
  }));
}

export function lampHandle(item) {
  const [x, y, z] = item.direction;
  const reach = lampHeight() / Math.max(Math.abs(z), Math.hypot(x, y) / 0.65);
  const drag = (p) => [set(`${item.key}.direction`, lampDirection(p))];
  return { at: plus(lampCentre(), [x, y], -reach), drag };
}

// A function from a step to the changes. A region takes along its pattern and all that lies on it.
export function moving(item) {
  const liesOn = (other) => other.points.length && cornersOf(other).every((p) => around(p).some((q) => holds(item, q)));
  const riders = item.kind === "region" ? store.items.slice(store.items.indexOf(item) + 1).filter(liesOn) : [];
  const moves = [item, ...riders].map(movingAlone);
  return (step) => moves.flatMap((move) => move(step));
}

function movingAlone(item) {
  const [formula, box] = ["angle_rad", "angle_map.extent"].map((name) => valueAt(`${item.key}.${name}`));
  return (step) => [
    ...item.points.flatMap((point) => moved(point, step)),
    ...defectsMoved(item.key, formula, (old) => plus(old, step)),
    ...(box ?? []).map((_, n) => shift(`${item.key}.angle_map.extent.${n}`, step[n >> 1])),
  ];
}
