// Starts the page. Each module listens for its own messages.
import "./store.js";
import "./dropping.js";
import "./jobs.js";
import "./properties.js";
import "./sliders.js";
import "./start.js";
import "./status.js";
import "./text.js";
import { save } from "./files.js";
import { ask, connect, isOnline } from "./link.js";
import { shortcut } from "./pointer.js";

document.addEventListener("keydown", (event) => {
  const { target, key, shiftKey } = event;
  if (document.querySelector("dialog[open]") || event.altKey || !isOnline()) return;
  if (event.ctrlKey || event.metaKey) {
    const action = { s: "save", y: "redo", z: shiftKey ? "redo" : "undo" }[key.toLowerCase()];
    // A half-typed property has the browser's own undo.
    if (!action || (target.isTyped && action !== "save")) return;
    event.preventDefault();
    if (action === "save") save();
    else ask({ do: action });
  } else if (!target.matches("textarea, select, input:not([type=range], [type=checkbox])")) {
    shortcut(key, target);
  }
});

connect();
