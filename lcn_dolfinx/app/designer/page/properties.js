// The Properties panel: the numbers of the selected thing, or of the whole sheet.
import { $, rounded } from "./dom.js";
import { acting, boxes, build, button, choice, commitTyping, heading, measure, note, tick } from "./fields.js";
import { on } from "./link.js";
import { materialRows } from "./material.js";
import { bounds, cornersOf, isRectangle } from "./plane.js";
import { edit, itemOf, select, set, shift, store, valueAt } from "./store.js";
import { remove } from "./tools.js";

const MOST_CORNERS = 12;
const MOST_LISTED = 500;
const parts = (key, count) => Array.from({ length: count }, (_, n) => `${key}.${n}`);

const sum = (a, b) => {
  if (typeof a === "number" && typeof b === "number") return a + b;
  return a === 0 ? b : `${a} + ${b}`;
};

// Each of these takes a formula, which then stands in the corners.
function rectangleRows(item) {
  const sides = bounds(cornersOf(item)).map(([low, high], d) => {
    const [lows, highs] = [low, high].map((end) => item.points.filter(({ at }) => at[d] === end).map(({ key }) => `${key}.${d}`));
    const [start, end] = [valueAt(lows[0]), valueAt(highs[0])];
    const isSum = typeof end === "string" && end.startsWith(sum(start, ""));
    const size = isSum ? end.slice(sum(start, "").length) : high - low;
    const put = (keys, value) => keys.map((key) => set(key, value));
    const moveTo = (typed) => (typeof typed === "number" && typeof start === "number" && !isSum
      ? [...lows, ...highs].map((key) => shift(key, typed - low))
      : [...put(lows, typed), ...put(highs, sum(typed, typeof size === "number" ? rounded(size, 10) : size))]);
    return [
      measure(["Width", "Height"][d], size, (typed) => (typed <= 0 ? put(highs, start) : put(highs, sum(start, typed)))),
      measure(["Left", "Bottom"][d], start, moveTo),
    ];
  });
  return [0, 1].flatMap((n) => sides.map((rows) => rows[n]));
}

// An empty box leaves a coordinate as it is.
function place(label, { key, at }) {
  const row = boxes(label, parts(key, 2));
  row.boxes.forEach((box, d) => {
    box.value ??= at[d];
    box.act = (typed) => (typed === undefined ? [] : [set(box.key, typed)]);
  });
  return row;
}

function geometryRows(item) {
  if (item.radius !== null) return [boxes("Radius", `${item.key}.${item.form}.radius`), place("Centre", item.points[0])];
  if (item.form === "polygon" && isRectangle(cornersOf(item))) return rectangleRows(item);
  if (item.points.length > MOST_CORNERS) return [note("Its points are in the case file.")];
  return item.points.map((point, n, all) => place(all.length > 1 ? `Point ${n + 1}` : "At", point));
}

function creaseRows(key) {
  const { stiffness, fold } = valueAt(key);
  const kinds = { "Folds freely": undefined, Mountain: "mountain", Valley: "valley" };
  const HINGE = "Self-folding hinge";
  const kind = stiffness ? HINGE : Object.keys(kinds).find((name) => kinds[name] === fold);
  // Far stiffer than the sheet beside it, so that it holds its angle.
  const [t, mu] = [valueAt("sheet.thickness"), valueAt("sheet.shear_modulus") ?? 1];
  const firm = Number.isFinite(mu * t) ? rounded(mu * t ** 2, 1) : 1;
  const become = (wanted) => [
    set(`${key}.fold`, kinds[wanted]),
    set(`${key}.stiffness`, wanted === HINGE ? firm : undefined),
    set(`${key}.rest_angle_deg`, wanted === HINGE ? 90 : undefined),
  ];
  const stiffen = (value) => (value ? [set(`${key}.stiffness`, value)] : become("Folds freely"));
  const numbers = [boxes("Angle when hot, °", `${key}.rest_angle_deg`, "0"), acting(boxes("Stiffness", `${key}.stiffness`), stiffen)];
  return [choice("Kind", kind, [...Object.keys(kinds), ...(store.isPlate ? [HINGE] : [])], become), ...(stiffness ? numbers : [])];
}

const ROWS = {
  region: materialRows,
  crease: creaseRows,
  support: (key) => [
    choice("Kind", valueAt(`${key}.kind`) ?? "pinned", ["pinned", "clamped"], (kind) => [set(`${key}.kind`, kind)]),
    boxes("Name", `${key}.name`),
    ...[..."xyz"].map((axis) => boxes(`Holds ${axis} at`, `${key}.${axis}`, axis === "z" ? "0" : axis)),
  ],
  force: (key) => [boxes("Force", parts(`${key}.force`, 3))],
  spring: (key) => [boxes("Stiffness", parts(`${key}.stiffness`, 3))],
  defect: (key) => [note(`Its charge is ${itemOf(key).charge}.`)],
  probe: (key) => [boxes("Name", `${key}.name`)],
  lamp: (key) => [boxes("Intensity", `${key}.intensity`), boxes("Shines along", parts(`${key}.direction`, 3))],
};

// Of a drawing or a target.
function fileRows() {
  const width = store.flat ? `${rounded(store.flat.extent[1] - store.flat.extent[0], 5)}` : "as in its file";
  const vary = [valueAt("inverse.vary") ?? "angle"].flat();
  const varies = (name) => tick(`May vary the ${name}`, vary.includes(name), (is) =>
    [set("inverse.vary", [...vary.filter((other) => other !== name), ...(is ? [name] : [])])]);
  return [
    ...["drawing", "target"].filter(valueAt).map((table) => boxes("Width", `${table}.width`, width)),
    ...(store.tables.target ? ["twist", "stretch"].map(varies) : []),
  ];
}

function sheetRows() {
  const weigh = (weight) => [set("loads.weight", weight), ...(weight && valueAt("loads.floor") === undefined ? [set("loads.floor", 0)] : [])];
  const pull = (g) => [g && valueAt("loads.gravity") ? set("loads.gravity.2", g) : set("loads.gravity", g && [0, 0, g])];
  const loads = [
    heading("Loads"),
    tick("Lies on a floor", valueAt("loads.floor") !== undefined, (is) => [set("loads.floor", is ? 0 : undefined)]),
    acting(boxes("Weight on top", "loads.weight"), weigh),
    acting(boxes("Gravity along z", "loads.gravity.2", "such as -9.81 m/s^2"), pull),
    ...(valueAt("loads.gravity") ? [boxes("Density", "sheet.density", "such as 1.2 g/cm^3")] : []),
  ];
  const unused = Object.keys(store.tables.parameters ?? {}).length;
  const stretch = valueAt("material.stretch");
  const slider = () => edit([set("parameters.stretch", stretch), set("material.stretch", "stretch")]);
  return [
    boxes("Title", "title"),
    ...fileRows(),
    ...materialRows("material"),
    ...(!unused && typeof stretch === "number" ? [button("Give the stretch a slider", slider)] : []),
    ...(store.isPlate && !store.tables.target ? loads : []),
    heading("Mesh"),
    boxes("Edge length", "mesh.h", "automatic"),
    heading("Printing"),
    boxes("Syringe bore in mm", "fabrication.bore", "needed for G-code"),
  ];
}

function rowsOf(item) {
  if (!item) return sheetRows();
  return [...(ROWS[item.kind]?.(item.key) ?? []), ...geometryRows(item), button("Delete", () => remove(item.key))];
}

function nameOf({ key, kind, form }) {
  const word = kind === "region" && form === "at" ? "face" : kind;
  return `${word[0].toUpperCase()}${word.slice(1)} (${key})`;
}

let [layout, listing, updates] = ["", "", []];

// Elements are kept while the rows stay the same, and with them the focus.
function follow() {
  const items = store.items.filter((item, n) => n < MOST_LISTED || item.key === store.selected);
  const names = items.map(nameOf);
  if (listing !== `${names}.`) {
    listing = `${names}.`;
    const options = items.map((item, n) => new Option(names[n], item.key));
    $("items").replaceChildren(new Option("Properties of the whole sheet", ""), ...options);
  }
  $("items").value = store.selected ?? "";
  const rows = rowsOf(itemOf(store.selected));
  const wanted = JSON.stringify([store.doc.id, store.selected, rows.map((row) => [row.kind, row.label, row.options]), store.tables.units]);
  if (layout !== wanted) {
    if ($("fields").contains(document.activeElement)) commitTyping();
    const [built, focused] = [rows.map(build), document.activeElement.name];
    [layout, updates] = [wanted, built.map(([, update]) => update)];
    $("fields").replaceChildren(...built.map(([element]) => element));
    if (focused) document.getElementsByName(focused)[0]?.focus();
  }
  for (const [n, row] of rows.entries()) updates[n](row);
}

on("change", follow);
on("settled", follow);

$("items").onchange = () => select($("items").value || null);
