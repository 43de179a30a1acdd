// A router's console. The server parses each line with routerctl's grammar.

import { byId, html } from "./dom.js";
import { ask, on, state } from "./live.js";

const KEPT = 200; // entries of each router's screen
const [output, line] = [byId("output"), byId("line")];
const screens = new Map();
const lastMessages = new Map(); // the time of each screen's last
const history = [];
let recalled = 0;
let router = null;

function print(name, text, css = "") {
  const screen = screens.get(name);
  screen.append(html("pre", { class: css }, text));
  if (screen.children.length > KEPT) {
    screen.firstChild.remove();
    screen.firstChild.replaceWith(html("pre", { class: "typed" }, "Older output is not kept."));
  }
  if (name === router) output.scrollTo(0, output.scrollHeight);
}

/** They come from the agent's inbox, so those from before the page was opened are there too. */
async function printMessages(node) {
  const last = () => lastMessages.get(node) ?? 0;
  // An agent that does not run has no inbox, and the next command says so.
  for (const { time, text } of await ask({ ask: "inbox", node, after: last() }).catch(() => [])) {
    if (time <= last()) continue; // an answer that came meanwhile had it
    lastMessages.set(node, time);
    print(node, `Message from ${text}`, "typed");
  }
}

export function openConsole(name) {
  router = name;
  if (!screens.has(name)) screens.set(name, html("div"));
  output.replaceChildren(screens.get(name));
  output.scrollTo(0, output.scrollHeight);
  byId("prompt").textContent = `${name}#`;
  printMessages(name);
}

export async function run(typed) {
  const node = router;
  print(node, `${node}# ${typed}`, "typed");
  try {
    print(node, await ask({ ask: "run", node, line: typed }));
  } catch (error) {
    print(node, error.message, "failed");
  }
}

async function hint(completes) {
  const [node, typed] = [router, line.value];
  const { begun, words } = await ask({ ask: "hints", node, line: typed });
  const keywords = words.filter(([word]) => /^[a-z]/.test(word));
  if (completes && keywords.length === 1) {
    if (line.value === typed) line.value = `${typed.slice(0, typed.length - begun.length)}${keywords[0][0]} `;
    return;
  }
  const width = Math.max(...words.map(([word]) => word.length));
  print(node, `${node}# ${typed}?`, "typed");
  print(
    node,
    words.map(([word, help]) => `  ${word.padEnd(width)}  ${help}`).join("\n") || "  No command begins so.",
  );
}

byId("entry").onsubmit = (event) => {
  event.preventDefault();
  if (!line.value.trim()) return;
  recalled = history.push(line.value);
  run(line.value);
  line.value = "";
};

line.onkeydown = (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  const isText = /^\s*sen?d?\s+\S+\s+\S/i.test(line.value);
  // Tab completes only a begun word, so that it can always lead out of the console.
  const completes = event.key === "Tab" && !event.shiftKey && /\S$/.test(line.value) && !isText;
  if (step) {
    recalled = Math.min(Math.max(recalled + step, 0), history.length);
    line.value = history[recalled] ?? "";
  } else if (completes || (event.key === "?" && !isText)) {
    hint(completes).catch((error) => print(router, error.message, "failed"));
  } else return;
  event.preventDefault();
};

on("events", () => {
  for (const node of screens.keys())
    if (state.events.some((event) => event.kind === "message" && event.node === node)) printMessages(node);
});
