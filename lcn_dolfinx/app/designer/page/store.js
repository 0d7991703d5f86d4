// What the page knows of the case, and the ways to change it.
import { ask, emit, on, stream } from "./link.js";

// While the text has an error, what that hides stays as it last was for this design.
export const store = { doc: null, tables: {}, items: [], flat: null, selected: null, failure: null, isPlate: true };

export const itemOf = (key) => store.items.find((item) => item.key === key);
export const valueAt = (key) => key.split(".").reduce((node, name) => node?.[name], store.tables);
export const fault = () => store.doc?.error ?? (store.failure?.request === store.doc?.request ? store.failure : null);
export const isWrong = (key) => `${fault()?.key}.`.startsWith(`${key}.`);

export const set = (key, value) => (value === undefined ? { remove: key } : { set: key, value });
export const shift = (key, value) => ({ shift: key, value });
// The server takes along whatever is attached to a region or a hole.
export const moved = (point, [dx, dy]) => [shift(`${point.key}.0`, dx), shift(`${point.key}.1`, dy)];
// For a change that the user has spelled out, so that what it replaces needs no remark.
export const meant = (change) => ({ ...change, is_meant: true });

export const edit = (changes) => ask({ do: "edit", changes });

// Each call of the result gives the whole change since the gesture began. It is undone as one.
export function gesture() {
  const [id, document] = [Math.random(), store.doc.id];
  return (changes) => stream({ do: "edit", changes, gesture: id, document });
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
  const isOther = doc.id !== store.doc?.id;
  if (isOther) Object.assign(store, { tables: {}, items: [], selected: null });
  if (store.flat?.request < doc.since) store.flat = null;
  Object.assign(store, { doc, tables: doc.tables ?? store.tables, items: doc.items ?? store.items });
  store.isPlate = doc.is_plate ?? store.isPlate;
  if (!itemOf(store.selected)) store.selected = null;
  if (isOther) emit("opened");
  emit("change");
});

on("error", (failure) => {
  store.failure = failure;
  emit("change");
});

const rows = (values, width) =>
  Array.from({ length: values.length / width }, (_, n) => [...values.subarray(width * n, width * (n + 1))]);

on("flat", (flat) => {
  const points = rows(unpack(flat.points, Float64Array), 2);
  const corners = (packed, count) => rows(unpack(packed, Uint32Array), count).map((row) => row.map((n) => points[n]));
  store.flat = {
    request: flat.request,
    extent: flat.extent,
    points,
    triangles: corners(flat.triangles, 3),
    owners: Array.from(unpack(flat.owners, Uint32Array), (k) => flat.regions[k]),
    active: unpack(flat.active, Uint8Array),
    ...Object.fromEntries(["border", "creases", "cuts"].map((name) => [name, corners(flat[name], 2)])),
    held: Object.fromEntries(Object.entries(flat.held).map(([key, edges]) => [key, corners(edges, 2)])),
    dashes: rows(unpack(flat.dashes, Float64Array), 4),
  };
  emit("meshed");
});
