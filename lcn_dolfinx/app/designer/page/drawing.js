// Draws the flat sheet: the grid, the meshed pattern, and the things that can be picked.
import { $, oncePerFrame, rounded, svg } from "./dom.js";
import { handlesOf, lampHandle } from "./handles.js";
import { on } from "./link.js";
import { cornersOf, mean, plus } from "./plane.js";
import { isWrong, store, valueAt } from "./store.js";
import { lampCentre } from "./tools.js";
import { gridStep, size, toScreen, toSheet, view } from "./view.js";

// By element: the key of its thing, and the handle if it is one.
export const targets = new WeakMap();

export function trace(lines, closed = false) {
  const [u, v] = toScreen([0, 0]);
  const point = ([x, y]) => `${(u + x * view.scale).toFixed(1)} ${(v - y * view.scale).toFixed(1)}`;
  return lines.map((line) => `M${line.map(point).join("L")}${closed ? "Z" : ""}`).join("");
}

export function dot(p, r, kind) {
  const [cx, cy] = toScreen(p);
  return svg("circle", { cx, cy, r, class: kind });
}

function label(p, text) {
  const [x, y] = toScreen(p);
  return svg("text", { x: x + 9, y: y - 7 }, text);
}

function target(element, key, handle) {
  targets.set(element, { key, handle });
  return element;
}

function drawGrid() {
  const [step, [width, height]] = [gridStep(), size()];
  const [low, high] = [toSheet([0, height]), toSheet([width, 0])];
  const [lines, labels] = [[[], []], []];
  for (const d of [0, 1]) {
    for (let n = Math.ceil(low[d] / step); n * step <= high[d]; n++) {
      const ends = [low, high].map((end) => end.with(d, n * step));
      lines[+(n % 5 === 0)].push(ends);
      const [u, v] = toScreen(ends[0]);
      const place = d ? { x: 3, y: v - 2 } : { x: u + 2, y: height - 4 };
      if (n % 5 === 0) labels.push(svg("text", place, `${rounded(n * step)}`));
    }
  }
  const paths = lines.map((own, n) => svg("path", { d: trace(own), class: n ? "major" : "" }));
  $("grid").replaceChildren(...paths, ...labels);
}

function drawSheet() {
  const { flat } = store;
  if (!flat) return $("sheet").replaceChildren();
  const cells = (active) => trace(flat.triangles.filter((_, n) => flat.active[n] === active), true);
  const paths = {
    active: cells(1),
    passive: cells(0),
    dashes: trace(flat.dashes.map(([x, y, ...way]) => [-1, 1].map((side) => plus([x, y], way, side)))),
    ...Object.fromEntries(["border", "creases", "cuts"].map((name) => [name, trace(flat[name])])),
  };
  $("sheet").replaceChildren(...Object.entries(paths).map(([name, d]) => svg("path", { d, class: name })));
}

function partsOf(item) {
  const [corners, { key, kind, form }] = [cornersOf(item), item];
  const plain = { probe: key.replace("s.", "-"), defect: `${item.charge > 0 ? "+" : ""}${item.charge}` }[kind];
  const name = valueAt(`${key}.name`) ?? plain ?? kind;
  // Where a formula or a rim says what a support holds, only the mesh shows it.
  if (kind === "support" && (!form || form === "at")) {
    const d = trace(store.flat?.held[key] ?? []);
    return [svg("path", { d, class: "shown" }), target(svg("path", { d, class: "reach" }), key)];
  }
  if (kind === "lamp") {
    if (!(store.flat && item.direction)) return [];
    const handle = lampHandle(item);
    const ray = svg("path", { d: trace([[handle.at, mean([handle.at, lampCentre()])]]), class: "shown" });
    return [ray, target(dot(handle.at, 9, "dot"), key, handle), label(handle.at, name)];
  }
  if (form === "at" || (form === "points" && kind === "support")) {
    return kind === "region" ? [] : corners.flatMap((p) => [target(dot(p, 6, "dot"), key), label(p, name)]);
  }
  if (!form) return [];
  const shape = (style) =>
    item.radius > 0
      ? dot(item.points[0].at, item.radius * view.scale, style)
      : svg("path", { d: trace([corners], form === "polygon"), class: style });
  const isArea = kind !== "region" && ["polygon", "disc"].includes(form);
  return [shape("shown"), target(shape(isArea ? "reach area" : "reach"), key)];
}

function drawThings() {
  const groups = store.items.map((item) => {
    const marks = [item.kind, item.key === store.selected ? "selected" : "", isWrong(item.key) ? "wrong" : ""];
    return svg("g", { class: marks.join(" ") }, ...partsOf(item));
  });
  const item = store.items.find(({ key }) => key === store.selected);
  const handles = (item ? handlesOf(item) : []).flatMap((handle) => [
    ...(handle.arm ? [svg("path", { d: trace([handle.arm]), class: "arm" })] : []),
    target(dot(handle.at, handle.arm ? 7 : 5, handle.arm ? "handle turn" : "handle"), item.key, handle),
  ]);
  $("things").replaceChildren(...groups, ...handles);
}

const [grid, sheet, things] = [drawGrid, drawSheet, drawThings].map(oncePerFrame);
const all = () => [grid(), sheet(), things()];
on("view", all);
on("meshed", all);
on("change", () => (store.flat ? things() : all()));
new ResizeObserver(all).observe($("board"));
