// Sends dropped files to the server, and asks what that needs to know of them.
import { regionAt } from "./director.js";
import { $, h, toast } from "./dom.js";
import { ask, emit, on } from "./link.js";
import { exact } from "./pointer.js";
import { store } from "./store.js";

let limits = {};

function control({ name, options, value }) {
  if (!options) return h("input", { name, type: "number", step: "any", value, required: value !== null });
  return h("select", { name }, ...Object.entries(options).map(([key, words]) => new Option(words, key, false, key === value)));
}

// Resolves with the answers, or with nothing if the user gives up.
function answersTo(questions, title) {
  const rows = questions.map((question) => ({ ...question, input: control(question) }));
  const answers = {};
  const read = () => {
    for (const { name, when, options, input } of rows) {
      const isAsked = Object.entries(when).every(([other, values]) => values.includes(answers[other]));
      input.disabled = input.parentNode.hidden = !isAsked;
      if (isAsked) answers[name] = options ? input.value : input.valueAsNumber;
    }
  };
  $("asking-title").textContent = title;
  $("questions").replaceChildren(...rows.map(({ label, input }) => h("label", {}, h("span", {}, label), input)));
  $("questions").oninput = $("questions").onchange = read;
  read();
  $("asking").showModal();
  return new Promise((resolve) => {
    let given;
    $("asking-form").onsubmit = (event) => {
      event.preventDefault();
      given = answers;
      $("asking").close();
    };
    $("asking").onclose = () => resolve(given);
  });
}

async function send(file, region, isAlone) {
  const limit = limits[file.name.toLowerCase().match(/\.\w+$/)?.[0]];
  if (!limit) return toast(`${file.name}: the designer takes these files: ${Object.keys(limits).join(", ")}`, true);
  if (file.size > limit) return toast(`${file.name}: has more than the limit of ${limit.toLocaleString()} bytes`, true);
  const message = { do: "upload", name: file.name, region, is_alone: isAlone, extent: store.flat?.extent };
  let reply = await ask(message, { file });
  if (reply.questions) {
    const answers = await answersTo(reply.questions, file.name);
    if (!answers) return;
    reply = await ask({ ...message, answers }, { file });
  }
  if (!reply.refusal) emit("dropped");
}

async function upload(files, region = store.selected) {
  $("start").close();
  // A case goes first, so that the files which it names are known as its own.
  const isCase = (file) => file.name.toLowerCase().endsWith(".toml");
  const sorted = [...files].sort((a, b) => isCase(b) - isCase(a));
  for (const file of sorted) await send(file, region, sorted.length === 1);
}

on("hello", (hello) => {
  limits = hello.limits;
  $("file").accept = Object.keys(limits);
});

$("asking-close").onclick = () => $("asking").close();
$("file").onchange = () => upload($("file").files).then(() => Object.assign($("file"), { value: "" }));
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if ($("asking").open) return;
  upload(event.dataTransfer.files, $("flat").contains(event.target) ? regionAt(exact(event)) : undefined);
};
