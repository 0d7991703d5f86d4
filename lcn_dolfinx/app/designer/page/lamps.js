// A lamp needs a material that responds to light, and such a material needs a lamp.
import { meant, set, store, valueAt } from "./store.js";

const LIT = /^1 - 0\.1\*light\*\(1 - \((.*)\)\)$/;

// The key of each stretch, in faces and layers too.
function stretches(node = store.tables, path = []) {
  if (typeof node !== "object") return path.at(-1) === "stretch" ? [path.join(".")] : [];
  const isMaterial = (name) => path.length || ["material", "regions", "lifts"].includes(name);
  return Object.entries(node).flatMap(([name, item]) => (isMaterial(name) ? stretches(item, [...path, name]) : []));
}

// Under a lamp of intensity 1, each part gets a tenth of the strain that it had when hot.
export function lit() {
  const responds = valueAt("heat.convection") !== undefined || stretches().some((key) => /\blight\b/.test(valueAt(key)));
  if (responds) return [];
  const thickness = valueAt("sheet.thickness") ?? 0.1;
  const active = stretches().filter((key) => valueAt(key) !== 1);
  return [
    ...active.map((key) => set(key, `1 - 0.1*light*(1 - (${valueAt(key)}))`)),
    ...(active.length ? [] : [set("material.stretch", "1 - 0.1*light*(1 - (0.8))")]),
    set("material.penetration", typeof thickness === "number" ? thickness / 2 : `(${thickness})/2`),
  ];
}

// Takes that back, for when the last lamp goes.
export function unlit() {
  const hot = stretches().flatMap((key) => {
    const before = `${valueAt(key)}`.match(LIT)?.[1];
    return before ? [meant(set(key, Number.isFinite(+before) ? +before : before))] : [];
  });
  return hot.length ? [...hot, meant(set("material.penetration"))] : [];
}
