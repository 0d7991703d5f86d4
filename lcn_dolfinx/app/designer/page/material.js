// The rows for a material and its layers, of the whole sheet or of one region.
import { angleOf } from "./director.js";
import { rounded } from "./dom.js";
import { acting, boxes, button, choice, heading, note } from "./fields.js";
import { edit, set, store, valueAt } from "./store.js";

const SAME = "As the whole sheet";
const OWN = ["layers", "top", "bottom", "through", "twist_deg", "s", "s0", "stretch"];

function kindOf(table = {}) {
  if (table.layers) return "Layers";
  if (table.through) return "Two faces";
  if (table.twist_deg !== undefined) return "Twisted";
  return table.s === 0 && table.s0 === 0 ? "Passive" : "Uniform";
}

const actuates = (table) => ["s", "stretch", "s_map", "stretch_map"].some((name) => name in table);
const added = (values) =>
  values.every((value) => typeof value === "number") ? rounded(values.reduce((a, b) => a + b), 10) : values.join(" + ");

// The order at printing that a stretch has by default. A passive sheet would pass on its own.
const orderFor = (stretch) => (typeof stretch === "number" ? rounded(Math.max(1, stretch ** -3 - 1), 4) : `max(1, (${stretch})^-3 - 1)`);
const isOnPassive = (key) => key !== "material" && kindOf(store.tables.material) === "Passive";

function become(key, kind) {
  const own = valueAt(key) ?? {};
  const stack = own.layers ?? (own.thickness === undefined ? valueAt("material.layers") : null);
  const thickness = stack ? added(stack.map((layer) => layer.thickness)) : own.thickness ?? valueAt("material.thickness") ?? valueAt("sheet.thickness") ?? 0.2;
  const half = typeof thickness === "number" ? rounded(thickness / 2, 10) : `(${thickness})/2`;
  const wanted = {
    [SAME]: {},
    Uniform: {},
    Passive: { s: 0, s0: 0 },
    Twisted: { twist_deg: 90 },
    "Two faces": { through: "bilayer", top: { stretch: 0.95 }, bottom: { stretch: 1 } },
    Layers: { layers: [{ thickness: half, s: 0, s0: 0 }, { thickness: half, stretch: 0.95 }] },
  }[kind];
  // The stretch stays for as long as it means something.
  const wasPassive = kindOf(own) === "Passive";
  const keeps = !wasPassive && kind !== "Passive" && (key === "material" || ["Uniform", "Twisted"].includes(kind));
  const gone = OWN.filter((name) => !(name in wanted) && !(keeps && ["s", "s0", "stretch"].includes(name)));
  const isActive = ![SAME, "Passive"].includes(kind);
  const hasStretch = keeps && actuates(own);
  if (isActive && (key === "material" ? wasPassive : isOnPassive(key) && !hasStretch)) {
    if (key === "material" || ["Uniform", "Twisted"].includes(kind)) wanted.stretch = 0.8;
    if (key !== "material") wanted.s0 = 1;
  }
  // Layers that go leave their thickness behind.
  const losesLayers = kind === SAME ? own.layers && !valueAt("material.layers") : stack && kind !== "Layers";
  return [
    ...gone.map((name) => set(`${key}.${name}`)),
    ...(losesLayers ? [set(`${key === "material" && typeof thickness === "number" ? "sheet" : key}.thickness`, thickness)] : []),
    ...Object.entries(wanted).map(([name, value]) => set(`${key}.${name}`, value)),
  ];
}

const inherited = (...keys) => `${keys.map(valueAt).find((value) => value !== undefined) ?? ""}`;

function actuation(key, label = "Stretch when hot") {
  if (valueAt(`${key}.s`) !== undefined) return boxes("Order s when hot", `${key}.s`);
  const row = boxes(label, `${key}.stretch`, valueAt(`${key}.stretch_map`) ? "from a map" : inherited("material.stretch"));
  if (!(isOnPassive(key) && valueAt(`${key}.s0`) === orderFor(valueAt(`${key}.stretch`)))) return row;
  return acting(row, (stretch) => [set(`${key}.stretch`, stretch), set(`${key}.s0`, stretch && orderFor(stretch))]);
}

function layerRows(key) {
  const layers = valueAt(`${key}.layers`);
  const rows = layers.flatMap((layer, n) => {
    const own = `${key}.layers.${n}`;
    const isPassive = kindOf(layer) === "Passive";
    const turn = (kind) =>
      kind === "Passive" ? [set(`${own}.s`, 0), set(`${own}.s0`, 0)] : [set(`${own}.s0`), set(`${own}.stretch`, 0.95)];
    return [
      heading(`Layer ${n + 1}${n ? "" : ", at the bottom"}`),
      choice("Kind", isPassive ? "Passive" : "Active", ["Active", "Passive"], turn),
      boxes("Thickness", `${own}.thickness`),
      boxes("Shear modulus", `${own}.shear_modulus`, inherited("sheet.shear_modulus")),
      ...(isPassive ? [] : [actuation(own), boxes("Director, °", `${own}.angle_deg`, "the region's")]),
      ...(layers.length > 1 ? [button(`Remove layer ${n + 1}`, () => edit([set(own)]))] : []),
    ];
  });
  const more = { add: `${key}.layers`, value: { thickness: layers.at(-1).thickness } };
  return [...rows, button("Add a layer on top", () => edit([more]))];
}

export function materialRows(key) {
  const [kind, { name, value }] = [kindOf(valueAt(key)), angleOf(key)];
  const kinds = ["Uniform", "Passive", ...(store.isPlate ? ["Two faces", "Twisted", "Layers"] : [])];
  // A region with no material of its own has that of the whole sheet.
  const shared = key === "material" ? "Uniform" : kindOf(store.tables.material);
  const isActive = shared === "Passive" && actuates(valueAt(key));
  const follows = kind === "Uniform" && shared !== "Uniform" && !isActive;
  const offered = shared === "Uniform" ? kinds : [SAME, ...kinds.filter((each) => each !== "Uniform" || shared === "Passive")];
  const rows = store.tables.target ? [] : [choice("Material", follows ? SAME : kind, offered, (wanted) => become(key, wanted))];
  if (key !== "material" && kind !== "Passive") {
    rows.push(typeof value === "object"
      ? note("The director comes from a file.")
      : boxes(name === "angle_rad" ? "Director, rad" : "Director, °", `${key}.${name}`, `${value}`));
  }
  if (["Uniform", "Twisted"].includes(kind) && !follows) rows.push(actuation(key));
  if (kind === "Twisted") rows.push(boxes("Twist, °", `${key}.twist_deg`));
  if (kind === "Two faces") rows.push(actuation(`${key}.top`, "Top's stretch"), actuation(`${key}.bottom`, "Bottom's stretch"));
  if (kind === "Layers" && Array.isArray(valueAt(`${key}.layers`))) return [...rows, ...layerRows(key)];
  const body = key === "material" ? "sheet" : key;
  if (!store.isPlate) return [...rows, ...(key === "material" ? [thicknessForMembrane()] : [])];
  return [
    ...rows,
    boxes("Thickness", `${body}.thickness`, inherited("sheet.thickness")),
    boxes("Shear modulus", `${body}.shear_modulus`, inherited("sheet.shear_modulus") || "1"),
  ];
}

// A thickness chooses the plate model, which has no regularization.
function thicknessForMembrane() {
  const thicken = (value) => (value ? [set("regularization"), set("sheet.thickness", value)] : []);
  return acting(boxes("Thickness", "sheet.thickness", "none: a membrane"), thicken);
}
