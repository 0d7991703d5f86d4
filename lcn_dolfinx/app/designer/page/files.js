// The design's name, its saving, and what the page says of both.
import { $, toast } from "./dom.js";
import { commitTyping, isTyping } from "./fields.js";
import { ask, hasUnsent, isOnline, on } from "./link.js";
import { store } from "./store.js";

function askName(refusal = "") {
  $("refusal").textContent = refusal;
  if ($("naming").open) return;
  $("new-name").value = store.doc.name.replace(/\.toml$/, "");
  $("naming").showModal();
  $("new-name").select();
}

async function saveAs(name) {
  const { refusal } = await ask({ do: "save", name }, { quiet: true });
  if (refusal) askName(refusal);
  else $("naming").close();
}

export async function save(asksName = false) {
  if ((await commitTyping())?.refusal) return;
  if (asksName || store.doc.is_new) askName();
  else saveAs();
}

function warning() {
  const { is_kept: isKept, has_conflict: hasConflict, name } = store.doc;
  if (isOnline()) {
    if (!isKept) return "This folder cannot be written to, so your edits are kept only while the designer runs.";
    return hasConflict ? `${name} has changed on disk since your edits began.` : "";
  }
  const kept = isKept && !hasUnsent() && !isTyping()
    ? "All your edits are kept."
    : "Your last edit is not kept: copy the text if you need it.";
  return `The designer cannot be reached, so this page takes no edits. ${kept} Run lcn design again to go on.`;
}

function follow() {
  if (!store.doc) return;
  const { name, is_saved: isSaved, has_conflict: hasConflict, history } = store.doc;
  $("name").textContent = name;
  document.title = `${name} – lcn design`;
  const saved = isSaved && !hasUnsent() && !isTyping() ? "Saved" : "Not saved";
  $("saved").textContent = isOnline() ? saved : "";
  [$("undo").disabled, $("redo").disabled] = history.map((has) => !has);
  $("warning-text").textContent = warning();
  $("warning").hidden = !warning();
  $("revert").hidden = $("keep-both").hidden = !(hasConflict && isOnline());
  for (const part of document.querySelectorAll(".edits")) part.inert = !isOnline();
  $("text").readOnly = !isOnline();
  if (!isOnline()) for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

on("change", follow);
on("traffic", follow);
on("opened", () => {
  const { is_saved: isSaved, is_work: isWork, history } = store.doc;
  if (isWork && !isSaved && history[0]) toast("This design has edits that are not saved.");
});

const CLICKS = {
  save: () => save(),
  "save-as": () => save(true),
  "keep-both": () => save(true),
  "naming-save": () => saveAs($("new-name").value.trim()),
  "naming-close": () => $("naming").close(),
  revert: () => ask({ do: "revert" }),
  undo: () => ask({ do: "undo" }),
  redo: () => ask({ do: "redo" }),
};
for (const [id, act] of Object.entries(CLICKS)) $(id).onclick = act;
$("new-name").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  // Or the key would press the button that gets the focus back.
  event.preventDefault();
  $("naming-save").click();
};
window.addEventListener("beforeunload", (event) => {
  if (isOnline() && hasUnsent()) event.preventDefault();
  else commitTyping();
});
