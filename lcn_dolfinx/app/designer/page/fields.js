// The rows of the Properties panel. A row is a plain description, so that it can be compared.
import { h, rounded } from "./dom.js";
import { emit } from "./link.js";
import { edit, isWrong, meant, set, store, valueAt } from "./store.js";

const parsed = (text) => (text.trim() === "" ? undefined : Number.isFinite(+text) ? +text : text.trim());

export const isTyping = () => Boolean(document.activeElement?.isTyped);
// Resolves with the reply to what was typed into a box and not yet entered.
export const commitTyping = () => (isTyping() ? document.activeElement.commit() : undefined);

// `changesFor` gets a number, a formula, or nothing for an empty box.
export function typedBox(properties, changesFor) {
  const input = h("input", properties);
  const mark = (isTyped) => {
    input.isTyped = isTyped;
    emit("traffic");
  };
  input.commit = () => {
    if (!input.isTyped) return undefined;
    const reply = edit(changesFor(/(name|title)$/.test(input.name) ? input.value.trim() || undefined : parsed(input.value)).map(meant));
    mark(false);
    return reply;
  };
  input.oninput = () => mark(true);
  input.onblur = input.commit;
  input.onkeydown = ({ key }) => {
    if (key === "Enter") input.commit();
    if (key !== "Escape") return;
    mark(false);
    emit("change");
  };
  return input;
}

export const heading = (label) => ({ kind: "h2", label });
export const note = (label) => ({ kind: "p", label });
export const button = (label, act) => ({ kind: "button", label, act });
export const choice = (label, value, options, act) => ({ kind: "select", label, value, options, act });
export const tick = (label, value, act) => ({ kind: "tick", label, value, act });

// A box for each key. It takes a number or a formula, and an empty one removes the key, or is 0 in a vector.
export const boxes = (label, keys, placeholder = "") => ({
  kind: "boxes",
  label,
  boxes: [keys].flat().map((key) => ({
    key,
    placeholder,
    value: valueAt(key),
    act: (value) => [set(key, Array.isArray(keys) ? value ?? 0 : value)],
  })),
});

// A box whose changes `act` gives.
export function acting(row, act) {
  row.boxes[0].act = act;
  return row;
}

// What is worked out from several keys, such as a width. An empty box changes nothing.
export const measure = (label, value, act) => ({
  kind: "boxes",
  label,
  boxes: [{ value: typeof value === "number" ? rounded(value, 8) : value, act: (typed) => (typed === undefined ? [] : act(typed)) }],
});

function withUnit(label) {
  const { length, force } = store.tables.units ?? {};
  const stress = length === "mm" && force === "N" ? "MPa" : length && force && `${force}/${length}²`;
  const isLength = /^(Thickness|Width|Height|Left|Bottom|Radius|Centre|At|Edge length)$/.test(label);
  const unit = isLength ? length : { "Shear modulus": stress, "Weight on top": force, Force: force }[label];
  return unit ? `${label}, ${unit}` : label;
}

// Returns the element, and a function that brings it up to date with a row of the same kind.
export function build(first) {
  let row = first;
  const { kind, label } = row;
  const labelled = (control, className = "") => h("label", { className }, h("span", {}, withUnit(label)), control);
  const updating = (element, show = () => {}) => [element, (next) => {
    row = next;
    show();
  }];
  if (kind === "button") return updating(h("button", { type: "button", onclick: () => row.act() }, label));
  if (kind === "select") {
    const menu = h("select", { name: label }, ...row.options.map((text) => new Option(text)));
    menu.onchange = () => edit(row.act(menu.value));
    return updating(labelled(menu), () => Object.assign(menu, { value: row.value }));
  }
  if (kind === "tick") {
    const box = h("input", { type: "checkbox", onchange: () => edit(row.act(box.checked)) });
    return updating(labelled(box), () => Object.assign(box, { checked: row.value }));
  }
  if (kind !== "boxes") return updating(h(kind, {}, label));
  const inputs = row.boxes.map((box, n) =>
    typedBox({ name: box.key ?? label, ariaLabel: `${label} ${row.boxes.length > 1 ? "xyz"[n] : ""}` }, (value) => row.boxes[n].act(value)));
  return updating(labelled(h("div", { className: "several" }, ...inputs), inputs.length > 1 ? "wide" : ""), () => {
    row.boxes.forEach(({ key, value, placeholder }, n) => {
      const text = `${value ?? ""}`;
      if (!inputs[n].isTyped && inputs[n].value !== text) inputs[n].value = text;
      Object.assign(inputs[n], { placeholder: placeholder ?? "", ariaInvalid: Boolean(key) && isWrong(key) });
    });
  });
}
