// The start page: the folder's designs, a blank sheet and the gallery.
import { $, h, toast } from "./dom.js";
import { ask, on } from "./link.js";
import { choose } from "./pointer.js";
import { store } from "./store.js";
import { fit } from "./view.js";

const STATES = { saved: "Saved", unsaved: "Not saved", elsewhere: "Open in another designer" };
let [wantsFit, isFirst] = [true, true];

function begin(message) {
  $("start").close();
  ask(message);
}

function discarding(id) {
  const button = h("button", { type: "button", className: "discard" }, "Discard edits");
  button.onclick = () => {
    if (button.classList.contains("asks")) return list({ do: "discard", id });
    button.classList.add("asks");
    button.textContent = "Discard for good?";
  };
  return button;
}

function row({ id, name, title, time, state }) {
  const when = new Date(1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const open = h("button", { type: "button", name, disabled: state === "elsewhere", onclick: () => begin({ do: "open", id }) },
    h("b", {}, name), h("span", {}, title), h("span", { className: state }, STATES[state]), h("span", {}, when));
  return h("li", {}, open, state === "unsaved" && id !== store.doc.id ? discarding(id) : h("span"));
}

async function list(message = { do: "list" }) {
  const { designs = [] } = await ask(message);
  $("designs").replaceChildren(...designs.map(row));
  $("yours").hidden = !designs.length;
  return designs;
}

async function showStart() {
  await list();
  $("start").showModal();
}

async function greet() {
  const { is_new: isNew, is_work: isWork, state, id } = store.doc;
  if (isNew && !isWork && state === "empty") return showStart();
  const [latest] = await list();
  if (latest?.state === "unsaved" && latest.id !== id) toast(`${latest.name} has edits that are not saved. It is under Open.`);
}

on("hello", ({ gallery }) => {
  $("gallery").replaceChildren(...Object.entries(gallery).map(([name, title]) =>
    h("button", { type: "button", name, onclick: () => begin({ do: "new", name }) },
      h("img", { src: `${name}.webp`, alt: "", loading: "lazy" }), title)));
});

on("opened", () => {
  // What is drawn by hand is in view already.
  wantsFit = store.doc.state !== "empty";
  choose(wantsFit ? "Select" : "Rectangle");
  fit();
  if (isFirst) greet();
  isFirst = false;
});

on("dropped", () => {
  wantsFit = true;
  choose("Select");
});

on("meshed", () => {
  if (wantsFit) fit();
  wantsFit = false;
});

$("new").onclick = showStart;
$("blank").onclick = () => begin({ do: "new", name: "" });
$("choose").onclick = () => $("file").click();
$("start-close").onclick = () => $("start").close();
