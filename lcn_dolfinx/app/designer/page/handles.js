// What dragging a thing, or one of its handles, changes in the case.
import { handleOf, turning } from "./director.js";
import { rounded } from "./dom.js";
import { cornersOf, degrees, distance, isRectangle, minus, plus } from "./plane.js";
import { moved, shift } from "./store.js";
import { lampCentre, lampHeight } from "./tools.js";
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
        moved(other, minus(p, point.at).map((step, d) => (other.at[d] === point.at[d] ? step : 0)))),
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

// The direction keeps its formulas, and gets the differences added.
export function lampHandle(item) {
  const [x, y, z] = item.direction;
  const reach = lampHeight() / Math.max(Math.abs(z), Math.hypot(x, y) / 0.65);
  const at = plus(lampCentre(), [x, y], -reach);
  const drag = (p) => minus(at, p).map((step, d) => shift(`${item.key}.direction.${d}`, rounded(step / reach, 2)));
  return { at, drag };
}

export const moving = (item, step) => item.points.flatMap((point) => moved(point, step));
