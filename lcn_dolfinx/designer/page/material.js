// The rows for a material and its layers, of the whole sheet or of one region.
import { angleOf } from "./director.js";
import { rounded } from "./dom.js";
import { boxes, button, choice, heading, note } from "./fields.js";
import { edit, set, store, valueAt } from "./store.js";

const SAME = "As the whole sheet";
const OWN = ["layers", "top", "bottom", "through", "twist_deg", "s", "s0", "stretch"];

function kindOf(table = {}) {
  if (table.layers) return "Layers";
  if (table.through) return "Two faces";
  if (table.twist_deg !== undefined) return "Twisted";
  return table.s === 0 && table.s0 === 0 ? "Passive" : "Uniform";
}

function become(key, kind) {
  const thickness = valueAt(`${key}.thickness`) ?? valueAt("sheet.thickness") ?? 0.2;
  const half = typeof thickness === "number" ? rounded(thickness / 2) : `(${thickness})/2`;
  const wanted = {
    Uniform: {},
    Passive: { s: 0, s0: 0 },
    Twisted: { twist_deg: 90 },
    "Two faces": { through: "bilayer", top: { stretch: 0.95 }, bottom: { stretch: 1 } },
    Layers: { layers: [{ thickness: half, s: 0, s0: 0 }, { thickness: half, stretch: 0.95 }] },
  }[kind];
  // The stretch stays for as long as it means something.
  const wasPassive = kindOf(valueAt(key)) === "Passive";
  const keeps = !wasPassive && kind !== "Passive" && (key === "material" || ["Uniform", "Twisted"].includes(kind));
  const gone = OWN.filter((name) => !(keeps && ["s", "s0", "stretch"].includes(name)));
  if (wasPassive && key === "material") wanted.stretch = 0.8;
  return [...gone.map((name) => set(`${key}.${name}`)), ...Object.entries(wanted).map(([name, value]) => set(`${key}.${name}`, value))];
}

const inherited = (...keys) => `${keys.map(valueAt).find((value) => value !== undefined) ?? ""}`;

function actuation(key, label = "Stretch when hot") {
  if (valueAt(`${key}.s`) === undefined) return boxes(label, `${key}.stretch`, inherited("material.stretch"));
  return boxes("Order s when hot", `${key}.s`);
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
  const follows = key !== "material" && kind === "Uniform" && kindOf(store.tables.material) !== "Uniform";
  const named = (each) => (each === "Uniform" && key !== "material" && kindOf(store.tables.material) !== each ? SAME : each);
  const rows = [choice("Material", named(kind), kinds.map(named), (wanted) => become(key, wanted === SAME ? "Uniform" : wanted))];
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
  const row = boxes("Thickness", "sheet.thickness", "none: a membrane");
  row.boxes[0].act = (value) => (value ? [set("regularization"), set("sheet.thickness", value)] : []);
  return row;
}
