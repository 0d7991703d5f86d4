// Turns the pointer, and the keys that stand in for it, into gestures of the chosen tool.
import { holds, regionAt } from "./director.js";
import { $, h, rounded, svg, toast } from "./dom.js";
import { dot, targets, trace } from "./drawing.js";
import { moving } from "./handles.js";
import { emit, on } from "./link.js";
import { distance, minus, plus } from "./plane.js";
import { gesture, itemOf, select, store } from "./store.js";
import { TOOLS, remove } from "./tools.js";
import { REACH, fit, gridStep, onGrid, reveal, snapped, toSheet, view, zoom } from "./view.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const board = $("flat");
const DOUBLE_CLICK = 600; // milliseconds
let [chosen, points, cursor, twin, drag, clicked, nudged] = [TOOLS[0], [], null, null, null, null, null];

const option = () => $("option").firstChild?.value;
const tool = () => ({ ...chosen, ...chosen.variant?.(option()) });
const isNear = (a, b) => distance(a, b) * view.scale < REACH / 2;

export function choose(name) {
  chosen = TOOLS.find((each) => each.name === name);
  [points, clicked] = [[], null];
  for (const button of $("tools").children) button.ariaPressed = button.textContent === name;
  const options = Object.entries(chosen.options ?? {}).map(([text, value]) => new Option(text, value));
  $("option").replaceChildren(...(options.length ? [h("select", { ariaLabel: name }, ...options)] : []));
  $("hint").textContent = chosen.hint;
  board.classList.toggle("selecting", !chosen.make);
  showProgress();
}

function showProgress() {
  const line = cursor ? [...points, cursor] : points;
  const outline = line.length > 1 ? (tool().outline?.(line) ?? line) : [];
  $("overlay").replaceChildren(
    ...(outline.length ? [svg("path", { d: trace([outline]) })] : []),
    ...(chosen.make ? [points[0], cursor].filter(Boolean).map((p) => dot(p, 4, "cursor")) : []),
    ...(twin ? [dot(twin, 6, "twin")] : []),
  );
  const numbers = (values, joint) => values.map((value) => rounded(value, 4)).join(joint);
  const span = line.length > 1 ? minus(cursor ?? line[1], points.at(-1)).map(Math.abs) : null;
  const size = span && (tool().outline && chosen.name !== "Circle" && option() !== "circle"
    ? numbers(span, " × ")
    : numbers([Math.hypot(...span)]));
  $("place").value = cursor ? `${size ?? numbers(cursor, ", ")} ${store.tables.units?.length ?? ""}` : "";
}

function finish() {
  const [taken, { make }] = [points, tool()];
  points = [];
  if (store.doc.state === "target") toast("A target is not drawn on: press Inverse design, or open another design.", true);
  else make(taken, option());
}

// A click, or either end of a drag.
function place(p) {
  const { takes } = tool();
  const [before, time] = [clicked, performance.now()];
  clicked = { p, time };
  if (!points.length && before && time - before.time < DOUBLE_CLICK && isNear(p, before.p) && takes !== 2) return;
  if (takes === "many" && points.length > 2 && (isNear(p, points[0]) || isNear(p, points.at(-1)))) {
    finish();
  } else if (!points.length || !isNear(p, points.at(-1))) {
    points.push(p);
    if (points.length === takes || (takes === "stroke" && points.length > 1)) finish();
  }
  showProgress();
}

function grab(element, start) {
  const found = targets.get(element);
  const item = itemOf(found?.key ?? regionAt(start));
  select(item?.key ?? null);
  const send = gesture();
  drag.giveUp = () => send([]);
  if (found?.handle) {
    return (p, isFree) => send(found.handle.drag(isFree ? fine(p) : snapped(p, item.key), p, isFree));
  }
  // A face has no outline of its own, so the region that it is a part of goes along.
  const isFace = item?.kind === "region" && item.form === "at";
  const mover = isFace ? store.items.findLast((other) => other.kind === "region" && holds(other, start)) : item;
  if (mover?.points.length) {
    return (p, isFree) => send(moving(mover, minus(p, start).map((d) => onGrid(d, gridStep() / (isFree ? 20 : 1)))));
  }
  return pan(start);
}

const pan = (start) => (p) => {
  view.centre = plus(view.centre, minus(start, p));
  emit("view");
};

const fine = (p) => p.map((value) => onGrid(value, gridStep() / 20));

export function exact(event) {
  const { left, top } = board.getBoundingClientRect();
  return toSheet([event.clientX - left, event.clientY - top]);
}

const aimed = (event) => (event.altKey || chosen.isFree ? fine(exact(event)) : snapped(exact(event)));

board.addEventListener("pointerdown", (event) => {
  if (event.button > 1) return;
  board.focus();
  board.setPointerCapture(event.pointerId);
  drag = { start: exact(event), hasMoved: false };
  if (event.button === 1) drag.follow = pan(drag.start);
  else if (chosen.make) place(aimed(event));
  else drag.follow = grab(event.target, drag.start);
});

board.addEventListener("pointermove", (event) => {
  cursor = aimed(event);
  if (drag) drag.hasMoved ||= !isNear(exact(event), drag.start);
  if (drag?.follow && drag.hasMoved) drag.follow(exact(event), event.altKey);
  else if (drag && chosen.takes === "stroke" && points.length && !isNear(cursor, points.at(-1))) points.push(cursor);
  emit("pointed", drag ? null : exact(event));
  showProgress();
});

board.addEventListener("pointerup", (event) => {
  if (drag?.hasMoved && !drag.follow && points.length) {
    if (chosen.takes === "stroke" && points.length > 1) finish();
    else place(aimed(event));
  }
  drag = null;
  showProgress();
});

board.addEventListener("pointerleave", () => {
  cursor = null;
  emit("pointed", null);
  showProgress();
});

board.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 600), exact(event));
}, { passive: false });

// A run of arrow keys is one drag, or a region would pick up whatever it passes over.
function nudge(item, step) {
  nudged ??= { send: gesture(), total: [0, 0] };
  nudged.total = plus(nudged.total, step);
  nudged.send(moving(item, nudged.total));
}

for (const type of ["blur", "pointerdown", "keydown"]) {
  board.addEventListener(type, ({ key }) => {
    if (!(key in ARROWS || key === "Shift")) nudged = null;
  });
}

board.addEventListener("keydown", (event) => {
  const [way, item] = [ARROWS[event.key], itemOf(store.selected)];
  const step = way?.map((d) => d * gridStep() * (event.shiftKey ? 5 : 1));
  if (way && chosen.make) {
    cursor = plus(cursor ?? view.centre, step).map((value) => onGrid(value));
    reveal(cursor);
  } else if (way && item?.points.length) nudge(item, step);
  else if (way) pan(step)([0, 0]);
  else if (event.key === "Enter" && chosen.make) place(cursor ?? view.centre.map((value) => onGrid(value)));
  else if ("+=-".includes(event.key) && !event.ctrlKey && !event.metaKey) zoom(event.key === "-" ? 0.8 : 1.25);
  else return;
  event.preventDefault();
  showProgress();
});

// Keys that work wherever no text is being typed.
export function shortcut(key, target) {
  const wanted = TOOLS.find((each) => each.key === key);
  if (wanted) {
    choose(wanted.name);
    board.focus();
  } else if (key === "Escape") {
    drag?.giveUp?.();
    choose(points.length || drag ? chosen.name : "Select");
    drag = null;
  } else if (["Delete", "Backspace"].includes(key) && store.selected && !drag && !$("result").contains(target)) {
    remove(store.selected);
  }
}

on("twin", (p) => {
  twin = p;
  showProgress();
});

$("tools").append(...TOOLS.map(({ name, key, icon }) =>
  h("button", { type: "button", id: `tool-${name}`, title: `${name} (${key.toUpperCase()})`, onclick: () => shortcut(key) },
    svg("svg", { viewBox: "0 0 18 18", "aria-hidden": true }, svg("path", { d: icon })), name)));
$("fit").onclick = fit;
choose("Select");
