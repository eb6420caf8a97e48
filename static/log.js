// Shows a node's log as it comes, with a filter and a pause.

const KEPT = 2000;

const log = /** @type {HTMLElement} */ (document.getElementById("log"));
const state = /** @type {HTMLElement} */ (document.getElementById("log-state"));
const pause = /** @type {HTMLElement} */ (document.getElementById("log-pause"));
const filter = /** @type {HTMLInputElement} */ (document.getElementById("log-filter"));

/** The latest lines, shown or not. @type {string[]} */
let heard = [];
/** Those that came during a pause. @type {string[]} */
let waiting = [];
/** After each connection Marzban repeats its latest lines. @type {Set<string>} */
let repeats = new Set();

/** @param {HTMLElement} row */
function sift(row) {
  const text = (row.textContent ?? "").toLowerCase();
  row.hidden = !filter.value.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

function show() {
  if (pause.ariaPressed === "true") return;
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40;
  for (const line of waiting.splice(0)) {
    const className = /\[(Warning|Error)\]/.exec(line)?.[1].toLowerCase() ?? "";
    sift(log.appendChild(Object.assign(document.createElement("li"), { textContent: line, className })));
  }
  while (log.children.length > KEPT) log.firstElementChild?.remove();
  if (atEnd) log.scrollTop = log.scrollHeight;
}

/** @param {string} text @param {boolean} connected */
function say(text, connected) {
  state.textContent = text;
  state.classList.toggle("connected", connected);
}

function listen() {
  const source = new EventSource(log.dataset.stream ?? "");
  source.addEventListener("connected", ({ data }) => {
    repeats = new Set(heard.slice(-200));
    say(JSON.parse(data), true);
  });
  source.addEventListener("lost", ({ data }) => say(JSON.parse(data), false));
  source.addEventListener("lines", ({ data }) => {
    for (const line of /** @type {string[]} */ (JSON.parse(data))) {
      if (repeats.has(line)) continue;
      repeats.clear();
      heard.push(line);
      waiting.push(line);
    }
    [heard, waiting] = [heard.slice(-KEPT), waiting.slice(-KEPT)];
    show();
  });
  source.addEventListener("error", () => {
    say(state.dataset.away ?? "", false);
    // The browser tries again by itself, except after an answer that was no stream.
    if (source.readyState === EventSource.CLOSED) setTimeout(listen, 10_000);
  });
}

filter.addEventListener("input", () => {
  log.querySelectorAll("li").forEach(sift);
  log.scrollTop = log.scrollHeight;
});
pause.addEventListener("click", () => {
  pause.ariaPressed = String(pause.ariaPressed !== "true");
  show();
});
listen();

export {};
