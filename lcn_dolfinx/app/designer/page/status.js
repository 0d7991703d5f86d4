// Says what the shape is: a preview or a checked result, with its warnings and its readings.
import { $, h } from "./dom.js";
import { isTyping } from "./fields.js";
import { hasUnsent, isOnline, on } from "./link.js";
import { show, unpacked } from "./shape.js";
import { fault, store } from "./store.js";

const FRAME_TIME = 70; // milliseconds
const STAYS_FLAT =
  "This pattern lets the sheet stay flat. It rises where the director turns, as around a Defect, or where its two faces differ.";
const heard = { shape: null, checking: null, played: null };
let [frames, isPlaying] = [[], true];

const isCurrent = (message) => message?.request === store.doc.request;

function verdict() {
  const { state, heat } = store.doc;
  const { shape, checking, played } = heard;
  if (!isOnline()) return ["error", "Disconnected"];
  if (fault()) return ["error", shape ? "Error: this is the last good shape" : "Error"];
  if (state === "empty") return ["waiting", "Draw a sheet to begin"];
  if (isCurrent(played) && !played.converged) return ["error", "The motion ends early: read the warnings"];
  if (!shape) return ["waiting", "Starting the solver…"];
  if (!isCurrent(shape) || hasUnsent()) return ["preview", "Preview: catching up…"];
  if (isTyping()) return ["preview", "Press Enter to use what you typed"];
  if (state === "target") return ["waiting", shape.status === "target" ? "A target: press Inverse design" : "A target: checking…"];
  if (shape.status === "playing" && !isCurrent(played)) return ["preview", "Preview: working out the motion…"];
  if (shape.status === "preview") return ["preview", isCurrent(checking) ? "Preview: checking…" : "Preview"];
  const { converged, trusted = true, notes } = shape.status === "playing" ? played : shape;
  if (!converged) return ["error", "Not converged: do not trust this shape"];
  if (shape.status === "partial") return ["partial", `Preview at ${Math.round(100 * heat)}%`];
  return trusted && !notes.length ? ["checked", "Checked result"] : ["doubtful", "Checked, with warnings"];
}

function tell() {
  if (!store.doc) return;
  if (heard.shape?.request < store.doc.since) {
    [heard.shape, frames] = [null, []];
    display({ scene: null, figures: {} });
  }
  const [[state, text], error, { shape, played }] = [verdict(), fault(), heard];
  $("status").dataset.state = state;
  if ($("status").textContent !== text) $("status").textContent = text;
  $("view").classList.toggle("stale", Boolean(error));
  const notes = error
    ? [h("p", { className: "error", role: "alert" }, [error.key, error.cause].filter(Boolean).join(": "))]
    : ((isCurrent(played) ? played : shape)?.notes ?? []).map((note) => h("p", {}, note));
  const isPlain = !store.tables.supports && !store.tables.loads && !frames.length && state === "checked";
  if (isPlain && shape.scene.isFlat) notes.push(h("p", { className: "advice" }, STAYS_FLAT));
  $("notes").replaceChildren(...notes);
  $("time-row").hidden = !frames.length;
  $("turned").hidden = !shape?.is_turned;
}

function display({ scene, figures }) {
  show(scene);
  if (!figures) return;
  // Lengths and forces first: those are what a laboratory measures.
  const rank = ([name]) => +/energy|cells|stable|resolved|mesh error/.test(name);
  const rows = Object.entries(figures).sort((a, b) => rank(a) - rank(b));
  $("figures").replaceChildren(...rows.flatMap(([name, text]) => [h("dt", {}, name), h("dd", {}, text)]));
}

function showFrame(n) {
  $("time").value = n;
  $("clock").value = frames[n].time;
  display(frames[n]);
}

// One colour scale serves all frames.
function addFrame(frame) {
  for (const [name, field] of Object.entries(frame.scene.fields)) {
    const shared = frames[0]?.scene.fields[name]?.limits ?? field.limits;
    field.limits = Object.assign(shared, extent([...shared, ...field.limits]));
  }
  $("time").max = frames.push(frame) - 1;
  if (frames.length === 1) showFrame(0);
}

function play(wanted) {
  isPlaying = wanted;
  $("play").textContent = wanted ? "Pause" : "Play";
}

on("shape", (message) => {
  const [before, shape] = [heard.shape, { ...message, scene: unpacked(message.scene) }];
  // The set-up and the warnings follow a moment later. Until then the last ones stand.
  if (!shape.figures && before) [shape.scene.setup, shape.notes] = [before.scene.setup, before.notes];
  heard.shape = shape;
  if (!shape.frame) frames = [];
  if (shape.status === "playing") addFrame(shape);
  else display(shape);
  tell();
});
for (const type of ["played", "checking"]) {
  on(type, (message) => {
    heard[type] = message;
    tell();
  });
}
on("change", tell);
on("traffic", tell);

$("play").onclick = () => play(!isPlaying);
$("time").oninput = () => {
  play(false);
  showFrame($("time").valueAsNumber);
};
setInterval(() => {
  const next = $("time").valueAsNumber + 1;
  if (!(isPlaying && frames.length) || document.hidden) return;
  // It waits at the last frame while more are coming.
  if (next < frames.length || isCurrent(heard.played)) showFrame(next % frames.length);
}, FRAME_TIME);
