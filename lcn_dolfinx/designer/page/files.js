// Opening, dropping and saving, and the jobs that write files.
import { $, h, toast } from "./dom.js";
import { ask, on } from "./link.js";
import { bounds, cornersOf } from "./plane.js";
import { choose } from "./pointer.js";
import { itemOf, select, store } from "./store.js";
import { fit } from "./view.js";

const JOBS = { solve: "Result folder", evolve: "Result folder", fabricate: "Print files", invert: "Inverse design" };
const ENDS = {
  running: "running…",
  done: "written to",
  short: "fell short; what there is lies in",
  stopped: "stopped; what there is lies in",
  failed: "failed",
};
let [limits, wantsFit] = [{}, true];

async function begin(message, options) {
  $("start").close();
  if ((await ask(message, options)).refusal) return;
  wantsFit = store.doc.state !== "empty";
  select(null);
  choose(store.doc.state === "empty" ? "Rectangle" : "Select");
  fit();
}

async function upload(files) {
  // A case goes first, so that the files which it names are known as its own.
  for (const file of [...files].sort((a, b) => b.name.endsWith(".toml") - a.name.endsWith(".toml"))) {
    const limit = limits[file.name.toLowerCase().match(/\.\w+$/)?.[0]];
    if (!limit) return toast(`${file.name}: the designer takes these files: ${Object.keys(limits).join(", ")}`, true);
    if (file.size > limit) return toast(`${file.name}: has more than the limit of ${limit.toLocaleString()} bytes`, true);
    const drawn = store.items.filter((item) => item.kind === "region" && ["polygon", "disc"].includes(item.form));
    const region = drawn.includes(itemOf(store.selected)) ? itemOf(store.selected) : drawn[0];
    const points = region ? cornersOf(region) : store.flat?.points;
    const where = points ? { region: region?.key ?? "material", extent: bounds(points).flat() } : { region: null, extent: null };
    await begin({ do: "upload", name: file.name, ...where }, { file });
  }
}

function askName(refusal = "") {
  $("refusal").textContent = refusal;
  $("revert").hidden = !refusal.includes("changed on disk");
  if ($("naming").open) return;
  $("new-name").value = store.doc.suggestion ?? store.doc.name.replace(/\.toml$/, "");
  $("naming").showModal();
  $("new-name").select();
}

async function saveAs(name) {
  const { refusal } = await ask({ do: "save", name }, { quiet: true });
  if (refusal) askName(refusal);
  else $("naming").close();
}

export const save = () => (store.doc.suggestion ? askName() : saveAs());

on("hello", (hello) => {
  limits = hello.limits;
  $("file").accept = Object.keys(limits);
  $("gallery").replaceChildren(...Object.entries(hello.gallery).map(([name, title]) =>
    h("button", { type: "button", name, onclick: () => begin({ do: "open", name }) },
      h("img", { src: `${name}.webp`, alt: "", loading: "lazy" }), title)));
  if (hello.restored) toast("Your unsaved edits are back. Undo goes to the case as it was before them.");
  if (hello.is_blank) $("start").showModal();
  fit();
});

on("meshed", () => {
  if (wantsFit) fit();
  wantsFit = false;
});

on("change", () => {
  const { name, is_saved: isSaved, history, state } = store.doc;
  $("name").textContent = name;
  document.title = `${name} – lcn design`;
  $("saved").textContent = isSaved ? "Saved" : "Not saved";
  [$("undo").disabled, $("redo").disabled] = history.map((has) => !has);
  for (const id of ["solve", "fabricate"]) $(id).disabled = state !== "drawn";
  $("invert").className = state === "target" ? "main" : "";
  // What is drawn by hand is in view already.
  if (state === "empty") wantsFit = false;
});

on("job", ({ command, state, folder, lines }) => {
  const isRunning = state === "running";
  $("job-title").textContent = `${JOBS[command]}: ${ENDS[state]} ${isRunning || state === "failed" ? "" : folder}`;
  $("job-lines").textContent = lines.join("\n");
  $("job-lines").scrollTop = $("job-lines").scrollHeight;
  $("job").hidden = false;
  $("job-progress").hidden = $("job-stop").hidden = !isRunning;
  $("job-close").hidden = isRunning;
  $("job-adopt").hidden = command !== "invert" || isRunning || state === "failed";
});

const closeJob = () => Object.assign($("job"), { hidden: true });
const CLICKS = {
  new: () => $("start").showModal(),
  blank: () => begin({ do: "open", name: "" }),
  choose: () => $("file").click(),
  "start-close": () => $("start").close(),
  save,
  "save-as": () => askName(),
  "naming-save": () => saveAs($("new-name").value.trim()),
  "naming-close": () => $("naming").close(),
  revert: () => ask({ do: "revert" }).then(() => $("naming").close()),
  undo: () => ask({ do: "undo" }),
  redo: () => ask({ do: "redo" }),
  "job-stop": () => ask({ do: "stop" }),
  "job-close": closeJob,
  "job-adopt": () => begin({ do: "adopt" }).then(closeJob),
};
for (const [id, act] of Object.entries(CLICKS)) $(id).onclick = act;
for (const command of ["solve", "fabricate", "invert"]) {
  $(command).onclick = () => {
    if (store.doc.heat < 1) toast("The files are for the fully actuated sheet, wherever the Heat slider stands.");
    ask({ do: "job", command });
  };
}
$("new-name").onkeydown = ({ key }) => {
  if (key === "Enter") $("naming-save").click();
};
$("file").onchange = () => upload($("file").files).then(() => Object.assign($("file"), { value: "" }));
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  upload(event.dataTransfer.files);
};
