// Says what the shape is: a preview or a checked result, with its warnings and its readings.
import { $, h, rounded } from "./dom.js";
import { on } from "./link.js";
import { show, unpacked } from "./shape.js";
import { fault, store } from "./store.js";

const FRAME_TIME = 70; // milliseconds
const STAYS_FLAT =
  "This pattern lets the sheet stay flat. It rises where the director turns, as around a Defect, or where its two faces differ.";
let [last, checking, frames, isPlaying, isClosed] = [null, 0, [], true, false];

function verdict() {
  const { state, request, heat } = store.doc;
  if (isClosed) return ["error", "Disconnected"];
  if (fault()) return ["error", last ? "Error: this is the last good shape" : "Error"];
  if (state === "empty") return ["waiting", "Draw a sheet to begin"];
  if (state === "target") return ["waiting", "A target: press Inverse design"];
  if (last?.request !== request) return last ? ["preview", "Preview: catching up…"] : ["waiting", "Starting the solver…"];
  if (last.status === "playing") return ["preview", "Preview: working out the motion…"];
  if (last.status === "preview") return ["preview", checking === request ? "Preview: checking…" : "Preview"];
  if (!last.converged) return ["error", "Not converged: do not trust this shape"];
  if (last.status === "partial") return ["partial", `Preview at ${Math.round(100 * heat)}%`];
  return last.trusted && !last.notes.length ? ["checked", "Checked result"] : ["doubtful", "Checked, with warnings"];
}

function tell() {
  const [[state, text], error] = [verdict(), fault()];
  $("status").dataset.state = state;
  if ($("status").textContent !== text) $("status").textContent = text;
  $("view").classList.toggle("stale", Boolean(error));
  const gone = "The designer has stopped. Your edits are kept: run lcn design again, in the same way.";
  const problem = isClosed ? gone : error && [error.key, error.cause].filter(Boolean).join(": ");
  const notes = problem
    ? [h("p", { className: "error", role: "alert" }, problem)]
    : (last?.notes ?? []).map((note) => h("p", {}, note));
  const isPlain = !store.tables.supports && !store.tables.loads && state === "checked";
  if (isPlain && last.scene.isFlat) notes.push(h("p", { className: "advice" }, STAYS_FLAT));
  $("notes").replaceChildren(...notes);
  $("time-row").hidden = !frames.length;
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
  $("clock").value = `${rounded(frames[n].time, 4)} ${store.tables.units?.time ?? ""}`;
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
  const before = last;
  last = { ...message, scene: unpacked(message.scene) };
  // The set-up and the warnings follow a moment later. Until then the last ones stand.
  if (!last.figures && before) [last.scene.setup, last.notes] = [before.scene.setup, before.notes];
  if (!last.frame) frames = [];
  if (last.status === "playing") addFrame(last);
  else display(last);
  tell();
});
on("played", (message) => {
  last = { ...last, ...message, status: "checked", trusted: true };
  tell();
});
on("checking", ({ request }) => {
  checking = request;
  tell();
});
on("cleared", () => {
  [last, frames] = [null, []];
  display({ scene: null, figures: {} });
});
on("change", tell);
on("closed", () => {
  isClosed = true;
  document.body.classList.add("offline");
  if (store.doc) tell();
});

$("play").onclick = () => play(!isPlaying);
$("time").oninput = () => {
  play(false);
  showFrame($("time").valueAsNumber);
};
setInterval(() => {
  const next = $("time").valueAsNumber + 1;
  if (!(isPlaying && frames.length) || document.hidden) return;
  // It waits at the last frame while more are coming.
  if (next < frames.length || last.status !== "playing") showFrame(next % frames.length);
}, FRAME_TIME);
