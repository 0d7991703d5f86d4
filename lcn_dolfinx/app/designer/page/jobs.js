// The commands that write files, and the files that they have written.
import { $, h, toast } from "./dom.js";
import { commitTyping } from "./fields.js";
import { ask, on } from "./link.js";
import { store } from "./store.js";

const JOBS = { solve: "Result folder", evolve: "Result folder", fabricate: "Print files", invert: "Inverse design" };
const ENDS = { running: "running…", done: "done", short: "fell short", stopped: "stopped", failed: "failed" };
const OUTDATED = "The design has changed since. These files are those of the earlier one.";
let posted = { jobs: [] };

function filesOf({ folder, files, serial }) {
  const address = (name) => `${`${folder}/${name}`.split("/").map(encodeURIComponent).join("/")}?${serial}`;
  const link = (name, ...content) => h("a", { href: address(name), target: "_blank", rel: "noopener" }, ...content);
  const picture = files.find((name) => /(^|\/)(shape|evolve|fabrication)\.png$/.test(name));
  return [
    h("p", {}, files.length ? `It has written these into ${folder}.` : "It has written no files."),
    h("p", { className: "files" }, ...files.map((name) => link(name, name))),
    ...(picture ? [link(picture, h("img", { src: address(picture), alt: "Its picture" }))] : []),
  ];
}

function card(job) {
  const { command, state, lines, files, is_outdated: isOutdated, has_design: hasDesign } = job;
  const adopt = h("button", { type: "button", id: "job-adopt", className: "main", onclick: () => ask({ do: "adopt" }) }, "Open the design");
  const warnings = lines.filter((line) => /^(warning|error):/.test(line));
  const log = h("pre", {}, lines.join("\n"));
  const body = state === "running"
    ? [h("progress", { ariaLabel: JOBS[command] }), log]
    : [
        ...[...(isOutdated && files.length ? [OUTDATED] : []), ...warnings].map((text) => h("p", { className: "note" }, text)),
        ...(hasDesign ? [adopt] : []),
        ...filesOf(job),
        h("details", { open: state === "failed" && !warnings.length }, h("summary", {}, "What it printed"), log),
      ];
  return h("article", { id: `job-${command}` }, h("h2", {}, `${JOBS[command]}: ${ENDS[state]}`), ...body);
}

const ownJobs = () => (posted.document === store.doc.id ? posted.jobs : []);

function follow() {
  const jobs = ownJobs();
  const isRunning = jobs.some(({ state }) => state === "running");
  $("job").hidden = jobs.every((job) => job.is_closed);
  $("job-show").hidden = !(jobs.length && $("job").hidden);
  $("job-show").textContent = isRunning ? "Running…" : "Written files";
  $("job-stop").hidden = !isRunning;
  for (const id of ["solve", "fabricate"]) $(id).disabled = store.doc.state !== "drawn";
  $("invert").className = store.doc.state === "target" ? "main" : "";
}

on("jobs", (message) => {
  posted = message;
  $("jobs").replaceChildren(...message.jobs.map(card));
  follow();
  for (const log of $("jobs").querySelectorAll("pre")) log.scrollTop = log.scrollHeight;
});
on("change", follow);

$("job-stop").onclick = () => ask({ do: "stop" });
$("job-close").onclick = () => ask({ do: "panel", is_open: false });
$("job-show").onclick = () => ask({ do: "panel", is_open: true });
for (const command of ["solve", "fabricate", "invert"]) {
  $(command).onclick = async () => {
    if ((await commitTyping())?.refusal) return;
    if (store.doc.heat < 1) toast("The files are for the fully actuated sheet, wherever the Heat slider stands.");
    ask({ do: "job", command });
  };
}
