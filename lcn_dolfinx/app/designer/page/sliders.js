// The heat slider, and one for each of the case's parameters.
import { $, h, rounded } from "./dom.js";
import { typedBox } from "./fields.js";
import { isWaiting, on, stream } from "./link.js";
import { gesture, set, shift, store } from "./store.js";

const rows = new Map();

// From near 0 to twice the value, or just around it for a stretch.
function rangeOf(name, value) {
  if (/stretch|^lam/.test(name) && value > 0.4 && value < 1.3) return { min: 0.4, max: 1.3, step: 0.005 };
  const power = 10 ** Math.floor(Math.log10(Math.abs(value) || 1));
  const [step, most] = [power / 100, Math.ceil((2 * Math.abs(value)) / power) * power || 1];
  const ends = value > 0 ? [power / 10, most] : value < 0 ? [-most, most] : [-1, 1];
  return { min: rounded(ends[0]), max: rounded(ends[1]), step: rounded(step) };
}

function rowFor(name) {
  const key = `parameters.${name}`;
  const slider = h("input", { type: "range", ariaLabel: name, name: key });
  const box = typedBox({ ariaLabel: `${name}, typed` }, (value) => (value === undefined ? [] : [set(key, value)]));
  let hand = null; // while it is on the slider
  slider.oninput = () => {
    hand ??= { send: gesture(), start: store.doc.parameters?.[name], isFormula: typeof store.tables.parameters[name] === "string" };
    box.value = slider.value;
    // A parameter that is a formula keeps it, and gets the difference added.
    hand.send([hand.isFormula ? shift(key, rounded(slider.valueAsNumber - hand.start, 4)) : set(key, slider.valueAsNumber)]);
  };
  // A drag that ends where it began is no change to the browser.
  for (const end of ["change", "pointerup", "pointercancel", "blur"]) {
    slider.addEventListener(end, () => {
      hand = null;
      follow();
    });
  }
  function update(value) {
    if (hand || isWaiting()) return;
    if (!(slider.min && value >= slider.min && value <= slider.max)) Object.assign(slider, rangeOf(name, value));
    slider.value = value;
    if (!box.isTyped) box.value = rounded(value, 5);
  }
  return { element: h("label", { title: name }, h("span", {}, name), slider, box), update };
}

function follow() {
  const { parameters, heat, is_lit: isLit, moves, state } = store.doc;
  if (!isWaiting()) $("heat").value = heat;
  $("heat-value").value = `${Math.round(100 * $("heat").value)}%`;
  if (!parameters) return;
  $("heat-name").textContent = isLit ? "Power" : "Heat";
  $("heat-row").hidden = moves || state === "target";
  const names = Object.keys(parameters);
  if (`${names}` !== `${[...rows.keys()]}`) {
    rows.clear();
    for (const name of names) rows.set(name, rowFor(name));
    $("parameters").replaceChildren(...[...rows.values()].map((row) => row.element));
  }
  for (const [name, row] of rows) row.update(parameters[name]);
}

$("heat").oninput = () => stream({ do: "heat", value: $("heat").valueAsNumber });
on("opened", () => {
  rows.clear();
  $("parameters").replaceChildren();
});
on("change", follow);
on("settled", follow);
