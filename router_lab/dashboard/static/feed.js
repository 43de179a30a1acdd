// The feed of packets and events, the newest first.

import { byId, html, option } from "./dom.js";
import { on, ownerOf, state } from "./live.js";

const KEPT = 2000;
const SHOWN = 150;
const FILTERS = [
  ["Events", true, (event) => !["packet", "route"].includes(event.kind)],
  ["Routes", true, (event) => event.kind === "route"],
  ["Packets", true, (event) => event.kind === "packet" && !event.periodic],
  ["Periodic", false, (event) => event.periodic],
].map(([words, checked, holds]) => ({
  words,
  holds,
  kept: [],
  box: html("input", { type: "checkbox", checked }),
}));

const ROUTER_ADDRESS =
  /(?<=(?:from|to|via|and|with|neighbour|hears|of|DR|backup|router-LSA|,) )(\d+(?:\.\d+){3})(?![\d/])/;

const rows = new WeakMap();
let lastNumber = 0;

/** The text, with a router's name in place of each address that stands for one. */
function named({ kind, text }) {
  if (kind === "message") return [text];
  return text.split(ROUTER_ADDRESS).map((part, index) => {
    const name = index % 2 && ownerOf(part);
    return name ? html("abbr", { title: part }, name) : part;
  });
}

function rowOf(event) {
  if (!rows.has(event)) {
    const when = new Date(event.time * 1000);
    const clock = `${when.toTimeString().slice(0, 8)}.${String(when.getMilliseconds()).padStart(3, "0")}`;
    const cells = [
      html("time", {}, clock),
      html("b", {}, event.node),
      html("i", {}, event.kind),
      html("span", {}, named(event)),
    ];
    rows.set(event, html("li", { class: event.kind }, cells));
  }
  return rows.get(event);
}

function searched(event) {
  event.searched ??=
    `${event.node} ${event.kind} ${event.text} ${rowOf(event).lastChild.textContent}`.toLowerCase();
  return event.searched;
}

function render() {
  const [node, words] = [byId("feed-node").value, byId("search").value.toLowerCase().split(/\s+/)];
  const matches = (event) =>
    (!node || event.node === node) && words.every((word) => !word || searched(event).includes(word));
  const found = FILTERS.filter(({ box }) => box.checked).flatMap(({ kept }) => kept.filter(matches));
  const shown = found
    .sort((one, other) => other.time - one.time)
    .slice(0, SHOWN)
    .map(rowOf);
  const quiet = html(
    "li",
    { class: "hint" },
    "Nothing yet. Cut a link and watch the routers talk, or show the periodic packets.",
  );
  byId("events").replaceChildren(...(shown.length ? shown : [quiet]));
}

on("lab", () => {
  byId("kinds").append(...FILTERS.map(({ box, words }) => html("label", {}, box, ` ${words}`)));
  byId("feed-node").append(option("", "All nodes"), ...state.lab.nodes.map((node) => option(node.name)));
  byId("feed").oninput = render;
  render();
});

on("events", () => {
  const fresh = state.events.filter((event) => event.number > lastNumber); // all come again after a reconnection
  lastNumber = Math.max(lastNumber, state.events.at(-1).number);
  for (const filter of FILTERS) filter.kept = [...filter.kept, ...fresh.filter(filter.holds)].slice(-KEPT);
  const shows = FILTERS.some(({ box, holds }) => box.checked && fresh.some(holds));
  if (shows && !byId("pause").checked) render();
});
