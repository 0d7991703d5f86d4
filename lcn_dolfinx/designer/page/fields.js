// The rows of the Properties panel. A row is a plain description, so that it can be compared.
import { h, rounded } from "./dom.js";
import { edit, isWrong, set, store, valueAt } from "./store.js";

export const parsed = (text) => (text.trim() === "" ? undefined : Number.isFinite(+text) ? +text : text.trim());

export const heading = (label) => ({ kind: "h2", label });
export const note = (label) => ({ kind: "p", label });
export const button = (label, act) => ({ kind: "button", label, act });
export const choice = (label, value, options, act) => ({ kind: "select", label, value, options, act });
export const tick = (label, value, act) => ({ kind: "tick", label, value, act });

// A box for each key. It takes a number or a formula, and an empty one removes the key.
export const boxes = (label, keys, placeholder = "") => ({
  kind: "boxes",
  label,
  boxes: [keys].flat().map((key) => ({
    key,
    placeholder,
    value: valueAt(key),
    act: (value) => [set(key, /(name|title)$/.test(key) && value !== undefined ? `${value}` : value)],
  })),
});

// A number that is worked out from several keys, such as a width.
export const measure = (label, value, act) => ({
  kind: "boxes",
  label,
  boxes: [{ value: rounded(value, 8), act: (typed) => (typeof typed === "number" ? act(typed) : []) }],
});

function withUnit(label) {
  const { length, force } = store.tables.units ?? {};
  const stress = length === "mm" && force === "N" ? "MPa" : length && force && `${force}/${length}²`;
  const isLength = /^(Thickness|Width|Height|Left|Bottom|Radius|Centre|Edge length)$/.test(label);
  const unit = isLength ? length : { "Shear modulus": stress, "Weight on top": force, Force: force }[label];
  return unit ? `${label}, ${unit}` : label;
}

// Returns the element, and a function that brings it up to date with a row of the same kind.
export function build(first) {
  let row = first;
  const { kind, label } = row;
  const labelled = (control) => h("label", {}, h("span", {}, withUnit(label)), control);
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
  const inputs = row.boxes.map((box, n) => {
    const input = h("input", { name: box.key ?? label, ariaLabel: `${label} ${row.boxes.length > 1 ? "xyz"[n] : ""}` });
    input.oninput = () => Object.assign(input, { isTyped: true });
    input.onchange = () => {
      input.isTyped = false;
      edit(row.boxes[n].act(parsed(input.value)));
    };
    return input;
  });
  return updating(labelled(h("div", { className: "several" }, ...inputs)), () => {
    row.boxes.forEach(({ key, value, placeholder }, n) => {
      const text = `${value ?? ""}`;
      if (!inputs[n].isTyped && inputs[n].value !== text) inputs[n].value = text;
      Object.assign(inputs[n], { placeholder: placeholder ?? "", ariaInvalid: Boolean(key) && isWrong(key) });
    });
  });
}
