// The socket to the server, which holds the document.
import { toast } from "./dom.js";

const listeners = new Map();
const replies = new Map();
let socket;
let serial = 0;
let held = null;

export function on(type, listener) {
  listeners.set(type, [...(listeners.get(type) ?? []), listener]);
}

export function emit(type, message) {
  for (const listener of listeners.get(type) ?? []) listener(message);
}

export const isWaiting = () => replies.size > 0;

// Resolves with the reply. A refusal is shown, unless the caller is to handle it.
export function ask(message, { file, quiet } = {}) {
  flush();
  const head = JSON.stringify({ ...message, serial: ++serial });
  socket.send(file ? new Blob([head, "\n", file]) : head);
  return new Promise((resolve) => {
    replies.set(serial, (reply) => {
      if (reply.refusal && !quiet) toast(reply.refusal, true);
      if (reply.remark) toast(reply.remark);
      resolve(reply);
    });
  });
}

// For a drag or for typing, where each message replaces the last.
export function stream(message) {
  if (held && (held.do !== message.do || held.gesture !== message.gesture)) flush();
  held = message;
  if (!isWaiting()) flush();
}

function flush() {
  const message = held;
  held = null;
  if (message) ask(message);
}

export function connect() {
  socket = new WebSocket(new URL("socket", location.href.replace(/^http/, "ws")));
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type !== "reply") return emit(message.type, message);
    const resolve = replies.get(message.serial);
    replies.delete(message.serial);
    resolve(message);
    flush();
    if (!isWaiting()) emit("settled");
  };
  socket.onclose = () => emit("closed");
}
