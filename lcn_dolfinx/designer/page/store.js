// What the page knows of the case, and the ways to change it.
import { ask, emit, on, stream } from "./link.js";

// While the text has an error, `items` and `flat` stay those of the last good one.
export const store = { doc: null, tables: {}, items: [], flat: null, selected: null, failure: null, isPlate: true };

export const itemOf = (key) => store.items.find((item) => item.key === key);
export const valueAt = (key) => key.split(".").reduce((node, name) => node?.[name], store.tables);
export const fault = () => store.doc?.error ?? store.failure;
export const isWrong = (key) => `${fault()?.key}.`.startsWith(`${key}.`);

export const set = (key, value) => (value === undefined ? { remove: key } : { set: key, value });
export const shift = (key, value) => ({ shift: key, value });
export const moved = (point, [dx, dy]) => [shift(`${point.key}.0`, dx), shift(`${point.key}.1`, dy)];
// The ends of other things that lie on a corner, such as a clamp's, go with it.
export function movedWithOthers(corner, step) {
  const all = store.items.flatMap((item) => (item.kind === "region" ? [] : item.points));
  const attached = all.filter(({ key, at }) => key !== corner.key && `${at}` === `${corner.at}`);
  return [corner, ...(corner.key.startsWith("regions") ? attached : [])].flatMap((point) => moved(point, step));
}

export const edit = (changes) => ask({ do: "edit", changes });

// Each call of the result gives the whole change since the gesture began. It is undone as one.
export function gesture() {
  const id = Math.random();
  return (changes) => stream({ do: "edit", changes, gesture: id });
}

export function select(key) {
  store.selected = key;
  emit("change");
}

export async function add(list, value, more = []) {
  const key = `${list}.${valueAt(list)?.length ?? 0}`;
  if (!(await edit([...more, { add: list, value }])).refusal) select(key);
}

on("document", (doc) => {
  Object.assign(store, { doc, tables: doc.tables ?? store.tables, items: doc.items ?? store.items });
  store.isPlate = doc.is_plate ?? store.isPlate;
  if (store.failure?.request !== doc.request) store.failure = null;
  if (!itemOf(store.selected)) store.selected = null;
  emit("change");
});

on("cleared", () => Object.assign(store, { flat: null, items: [] }));

on("error", (failure) => {
  store.failure = failure;
  emit("change");
});

const rows = (values, width) =>
  Array.from({ length: values.length / width }, (_, n) => [...values.subarray(width * n, width * (n + 1))]);

on("flat", (flat) => {
  const points = rows(unpack(flat.points, Float64Array), 2);
  const corners = (name, count) =>
    rows(unpack(flat[name], Uint32Array), count).map((row) => row.map((n) => points[n]));
  store.flat = {
    points,
    triangles: corners("triangles", 3),
    owners: Array.from(unpack(flat.owners, Uint32Array), (k) => flat.regions[k]),
    active: unpack(flat.active, Uint8Array),
    border: corners("border", 2),
    creases: corners("creases", 2),
    cuts: corners("cuts", 2),
    dashes: rows(unpack(flat.dashes, Float64Array), 4),
  };
  emit("meshed");
});
