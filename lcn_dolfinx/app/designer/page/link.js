// The socket to the server, which holds the document.
import { toast } from "./dom.js";

const EDITS = ["text", "edit", "comb", "undo", "redo"];
const RETRY = 2000; // milliseconds
const listeners = new Map();
const waiting = new Map(); // by serial: what was asked, and who waits for the reply
let [socket, documentId, held] = [null, undefined, null];
let serial = 0;

export function on(type, listener) {
  listeners.set(type, [...(listeners.get(type) ?? []), listener]);
}

export function emit(type, message) {
  for (const listener of listeners.get(type) ?? []) listener(message);
}

export const isOnline = () => socket.readyState === WebSocket.OPEN;
export const isWaiting = () => waiting.size > 0;
// Whether an edit is on its way, or never arrived.
export const hasUnsent = () => [held, ...waiting.values()].some((message) => EDITS.includes(message?.do));

// Resolves with the reply. A refusal is shown, unless the caller is to handle it.
export function ask(message, { file, quiet } = {}) {
  if (!isOnline()) return Promise.resolve({ refusal: "The designer has stopped." });
  flush();
  const head = JSON.stringify({ document: documentId, ...message, serial: ++serial });
  socket.send(file ? new Blob([head, "\n", file]) : head);
  return new Promise((resolve) => {
    const answer = (reply) => {
      if (reply.refusal && !quiet) toast(reply.refusal, true);
      if (reply.remark) toast(reply.remark);
      resolve(reply);
    };
    waiting.set(serial, { do: message.do, answer });
    emit("traffic");
  });
}

// For a drag or for typing, where each message replaces the last.
export function stream(message) {
  if (!isOnline()) return;
  if (held && (held.do !== message.do || held.gesture !== message.gesture)) flush();
  held = { document: documentId, ...message };
  if (!isWaiting()) flush();
}

function flush() {
  const message = held;
  held = null;
  if (message) ask(message);
}

function hear({ data }) {
  const message = JSON.parse(data);
  if (message.type === "document") documentId = message.id;
  if (message.type !== "reply") return emit(message.type, message);
  const { answer } = waiting.get(message.serial);
  waiting.delete(message.serial);
  answer(message);
  flush();
  if (!isWaiting()) emit("settled");
  emit("traffic");
}

export function connect() {
  socket = new WebSocket(new URL("socket", location.href.replace(/^http/, "ws")));
  socket.onmessage = hear;
  socket.onopen = () => emit("traffic");
  socket.onclose = () => {
    // Text that never arrived stays on the page, where it can be copied.
    if (!hasUnsent()) {
      waiting.clear();
      setTimeout(connect, RETRY);
    }
    emit("traffic");
  };
}
