// The shape in three dimensions, drawn as the report draws it.
import { $, oncePerFrame } from "./dom.js";
import { emit, on } from "./link.js";
import { contains, least } from "./plane.js";
import { store } from "./store.js";

const view = $("view");
const menu = $("field");
const firstCamera = () => ({ eye: { x: 0.62, y: -1.2, z: 0.78 }, center: { x: 0, y: 0, z: -0.05 }, up: { x: 0, y: 0, z: 1 } });
let [shown, pointed, box, isTurning, camera] = [null, null, null, false, firstCamera()];

export function unpacked(scene) {
  const floats = (text) => unpack(text, Float32Array);
  const indices = (text) => unpack(text, Uint32Array);
  const fields = Object.entries(scene.fields).map(([name, field]) =>
    [name, { ...field, title: literal(field.label), values: floats(field.values[0]) }]);
  const xyz = scene.shapes[0].map(floats);
  const [width, , height] = xyz.map(extent).map(([low, high]) => high - low);
  return {
    isFlat: height < 1e-5 * width,
    origin: scene.origin,
    reference: floats(scene.reference),
    xyz,
    triangles: scene.triangles.map(indices),
    lines: scene.lines.map((line) => ({ ...line, ends: indices(line.ends) })),
    fields: Object.fromEntries(fields),
    setup: scene.setups[0],
  };
}

export function show(scene) {
  shown = scene;
  if (scene) offerFields(scene.fields);
  else box = null;
  redraw();
}

// A shape that is still on its way has fewer fields, so the menu only grows.
function offerFields(fields) {
  for (const [name, { label }] of Object.entries(fields)) {
    const known = [...menu.options].find((option) => option.value === name);
    if (known) known.text = label;
    else menu.add(new Option(label, name));
  }
}

const flatPoint = (n) => [0, 1].map((d) => shown.reference[2 * n + d] + shown.origin[d]);

function imageOf(p) {
  const [i, j, k] = shown.triangles;
  const cell = i.findIndex((_, n) => contains([i[n], j[n], k[n]].map(flatPoint), p));
  if (cell < 0) return null;
  const corners = [i[cell], j[cell], k[cell]];
  const weights = corners.map((_, n) => {
    const [a, b] = [1, 2].map((m) => flatPoint(corners[(n + m) % 3]));
    return (a[0] - p[0]) * (b[1] - p[1]) - (a[1] - p[1]) * (b[0] - p[0]);
  });
  const total = weights[0] + weights[1] + weights[2];
  return shown.xyz.map((values) => corners.reduce((sum, c, n) => sum + (weights[n] * values[c]) / total, 0));
}

// The box stays for as long as the shape fits it well, so that a rising sheet is seen to rise.
function frame(extents) {
  const flat = [0, 1].map((d) => extent(shown.reference.filter((_, n) => n % 2 === d)));
  const size = Math.max(...[...extents, ...flat].map(([low, high]) => high - low));
  const fits = box && size > 0.55 * box.size &&
    extents.every(([low, high], d) => low >= box.centre[d] - box.size / 2 && high <= box.centre[d] + box.size / 2);
  if (!fits) box = { size: 1.25 * size, centre: extents.map(([low, high]) => (low + high) / 2) };
  const axis = (d) => ({ visible: false, range: [-0.5, 0.5].map((side) => box.centre[d] + side * box.size) });
  const side = Math.min(1.1, (0.85 * view.clientWidth) / view.clientHeight);
  return { xaxis: axis(0), yaxis: axis(1), zaxis: axis(2), aspectmode: "manual", aspectratio: { x: side, y: side, z: side } };
}

function draw() {
  view.style.visibility = shown ? "" : "hidden";
  // A redraw would take the camera out of the hand.
  if (!shown || isTurning) return;
  const hasColour = menu.value && !(shown.isFlat && menu.value === "height");
  const field = hasColour && (shown.fields[menu.value] ?? shown.fields.height);
  const setup = drawSetup(shown.setup, 1, shown.xyz.map(extent));
  const at = pointed && imageOf(pointed);
  const [x, y, z] = [0, 1, 2].map((d) => (at ? [at[d]] : []));
  const marker = { type: "scatter3d", mode: "markers", name: "twin", x, y, z, hoverinfo: "skip", marker: { size: 6, color: "#d01c78" } };
  const traces = [...drawSheet(shown.xyz, shown.triangles, shown.lines, field), ...setup.traces];
  const extents = [..."xyz"].map((name) => extent(traces.flatMap((trace) => extent(trace[name]))));
  const scene = { ...frame(extents), camera, dragmode: "turntable", annotations: setup.annotations };
  const layout = { scene, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, font: { size: 11, color: "#5d6775" } };
  Object.assign(layout, { width: view.clientWidth, height: view.clientHeight });
  const isNew = !view.data;
  Plotly.react(view, [...traces, marker], layout, { displayModeBar: false });
  if (isNew) listen();
}

const redraw = oncePerFrame(draw);

function listen() {
  const keepCamera = (change) => {
    camera = change["scene.camera"] ?? camera;
  };
  view.on("plotly_relayout", keepCamera);
  view.on("plotly_relayouting", keepCamera);
  view.on("plotly_hover", ({ points: [{ x, y, z }] }) => {
    if (!shown) return;
    const [X, Y, Z] = shown.xyz;
    // Between two shapes, Plotly may report a vertex that is gone.
    const nearest = least(X.keys(), (n) => Math.hypot(X[n] - x, Y[n] - y, Z[n] - z));
    emit("twin", nearest === undefined ? null : flatPoint(nearest));
  });
  view.on("plotly_unhover", () => emit("twin", null));
}

view.addEventListener("pointerdown", () => {
  isTurning = true;
  view.focus();
}, true);
window.addEventListener("pointerup", () => {
  if (isTurning) setTimeout(redraw, 50);
  isTurning = false;
});
view.addEventListener("pointerleave", () => emit("twin", null));

view.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!step) return;
  event.preventDefault();
  const { x, y, z } = camera.eye;
  const [radius, around] = [Math.hypot(x, y, z), Math.atan2(y, x) + 0.2 * step[0]];
  const up = Math.min(Math.max(Math.asin(z / radius) + 0.2 * step[1], -1.5), 1.5);
  const level = radius * Math.cos(up);
  camera = { ...camera, eye: { x: level * Math.cos(around), y: level * Math.sin(around), z: radius * Math.sin(up) } };
  redraw();
});

on("pointed", (p) => {
  const was = pointed;
  pointed = p && store.flat?.triangles.some((corners) => contains(corners, p)) ? p : null;
  if (pointed || was) redraw();
});
function reset() {
  [camera, box] = [firstCamera(), null];
  redraw();
}

$("reset").onclick = reset;
on("opened", reset);
menu.add(new Option("Plain", ""));
menu.add(new Option("Height", "height", true, true));
menu.onchange = redraw;
new ResizeObserver(redraw).observe(view);
