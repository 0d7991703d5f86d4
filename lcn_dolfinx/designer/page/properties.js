// The Properties panel: the numbers of the selected thing, or of the whole sheet.
import { $, rounded } from "./dom.js";
import { boxes, build, button, choice, heading, measure, note, tick } from "./fields.js";
import { on } from "./link.js";
import { materialRows } from "./material.js";
import { bounds, cornersOf, isRectangle } from "./plane.js";
import { edit, itemOf, movedWithOthers, select, set, shift, store, valueAt } from "./store.js";
import { remove } from "./tools.js";

const MOST_CORNERS = 12;
const MOST_LISTED = 500;
const parts = (key, count) => Array.from({ length: count }, (_, n) => `${key}.${n}`);

function geometryRows(item) {
  const corners = cornersOf(item);
  if (item.radius) {
    const { key, at } = item.points[0];
    const centre = valueAt(key)
      ? [boxes("Centre", parts(key, 2))]
      : at.map((value, d) => measure(`Centre ${"xy"[d]}`, value, (typed) => [shift(`${key}.${d}`, typed - value)]));
    return [boxes("Radius", `${item.key}.${item.form}.radius`), ...centre];
  }
  if (item.form === "polygon" && isRectangle(corners)) {
    const box = bounds(corners);
    const move = (d, by, which) => item.points.filter(which).flatMap((point) => movedWithOthers(point, [0, 0].with(d, by)));
    return [
      ...box.map(([low, high], d) =>
        measure(["Width", "Height"][d], high - low, (typed) => move(d, typed - high + low, ({ at }) => at[d] === high))),
      ...box.map(([low], d) => measure(["Left", "Bottom"][d], low, (typed) => move(d, typed - low, () => true))),
    ];
  }
  if (item.points.length > MOST_CORNERS) return [note("Its points are in the case file.")];
  return item.points.map(({ key }, n, all) => boxes(all.length > 1 ? `Point ${n + 1}` : "At", parts(key, 2)));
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
  const numbers = [boxes("Angle when hot, °", `${key}.rest_angle_deg`, "0"), boxes("Stiffness", `${key}.stiffness`)];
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
  probe: (key) => [boxes("Name", `${key}.name`)],
  lamp: (key) => [boxes("Intensity", `${key}.intensity`), boxes("Shines along", parts(`${key}.direction`, 3))],
};

function sheetRows() {
  const weigh = (weight) => [set("loads.weight", weight), ...(weight && valueAt("loads.floor") === undefined ? [set("loads.floor", 0)] : [])];
  const weight = boxes("Weight on top", "loads.weight");
  weight.boxes[0].act = weigh;
  const gravity = boxes("Gravity along z", "loads.gravity.2", "such as -9810");
  gravity.boxes[0].act = (g) => [g && valueAt("loads.gravity") ? set("loads.gravity.2", g) : set("loads.gravity", g && [0, 0, g])];
  const loads = [
    heading("Loads"),
    tick("Lies on a floor", valueAt("loads.floor") !== undefined, (is) => [set("loads.floor", is ? 0 : undefined)]),
    weight,
    gravity,
    ...(valueAt("loads.gravity") ? [boxes("Density", "sheet.density", "such as 1.2e-9")] : []),
  ];
  const unused = Object.keys(store.tables.parameters ?? {}).length;
  const stretch = valueAt("material.stretch");
  const slider = () => edit([set("parameters.stretch", stretch), set("material.stretch", "stretch")]);
  return [
    boxes("Title", "title"),
    ...materialRows("material"),
    ...(!unused && typeof stretch === "number" ? [button("Give the stretch a slider", slider)] : []),
    ...(store.isPlate ? loads : []),
    heading("Mesh"),
    boxes("Edge length", "mesh.h", "automatic"),
    heading("Printing"),
    boxes("Syringe bore in mm", "fabrication.bore", "needed for G-code"),
  ];
}

function rowsOf(item) {
  if (!(item && valueAt(item.key))) return sheetRows();
  return [...(ROWS[item.kind]?.(item.key) ?? []), ...geometryRows(item), button("Delete", () => remove(item.key))];
}

function nameOf({ key, kind, form }) {
  const word = kind === "region" && form === "at" ? "face" : kind;
  return `${word[0].toUpperCase()}${word.slice(1)} (${key})`;
}

let [layout, listing, updates] = ["", "", []];

// Elements are kept while the rows stay the same, and with them the focus.
on("change", () => {
  const items = store.items.filter((item, n) => n < MOST_LISTED || item.key === store.selected);
  const names = items.map(nameOf);
  if (listing !== `${names}.`) {
    listing = `${names}.`;
    const options = items.map((item, n) => new Option(names[n], item.key));
    $("items").replaceChildren(new Option("Properties of the whole sheet", ""), ...options);
  }
  $("items").value = store.selected ?? "";
  const rows = rowsOf(itemOf(store.selected));
  const wanted = JSON.stringify([store.selected, rows.map((row) => [row.kind, row.label, row.options]), store.tables.units]);
  if (layout !== wanted) {
    const [built, focused] = [rows.map(build), document.activeElement.name];
    [layout, updates] = [wanted, built.map(([, update]) => update)];
    $("fields").replaceChildren(...built.map(([element]) => element));
    if (focused) document.getElementsByName(focused)[0]?.focus();
  }
  for (const [n, row] of rows.entries()) updates[n](row);
});

$("items").onchange = () => select($("items").value || null);
