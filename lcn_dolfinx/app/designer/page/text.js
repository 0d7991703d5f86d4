// The case's text, which follows the drawing and is followed by it.
import { $ } from "./dom.js";
import { isWaiting, on, stream } from "./link.js";
import { fault, store } from "./store.js";

const [LINE, PADDING] = [17, 6]; // pixels, as in the style sheet
const PAUSE = 1000; // milliseconds without a key, after which typing is a new step to undo
const area = $("text");
let [typing, lastKey] = [0, 0];

function placeMark() {
  const line = fault()?.line ?? null;
  $("mark").hidden = line === null;
  $("mark").style.top = `${PADDING + LINE * line - area.scrollTop}px`;
}

function reveal(line) {
  const top = LINE * line;
  if (top < area.scrollTop || top > area.scrollTop + area.clientHeight - 2 * LINE) {
    area.scrollTop = top - area.clientHeight / 2;
  }
}

function follow() {
  const isTyping = document.activeElement === area;
  // An answer to an earlier key would undo the later ones.
  if (area.value !== store.doc.text && !(isTyping && isWaiting())) {
    const [before, after] = [area.value, store.doc.text].map((text) => text.split("\n"));
    const { scrollTop, selectionStart } = area;
    area.value = store.doc.text;
    area.setSelectionRange(selectionStart, selectionStart);
    area.scrollTop = scrollTop;
    reveal(Math.max(after.findIndex((line, n) => line !== before[n]), 0));
  }
  if (!isTyping && Number.isInteger(fault()?.line)) reveal(fault().line);
  placeMark();
}

area.oninput = ({ timeStamp }) => {
  if (timeStamp - lastKey > PAUSE) typing = Math.random();
  lastKey = timeStamp;
  stream({ do: "text", text: area.value, gesture: typing });
};
area.onscroll = placeMark;
on("change", follow);
on("settled", follow);
