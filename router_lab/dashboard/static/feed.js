// The feed of packets and events, the newest first.

import { byId, counted, html, option, show } from "./dom.js";
import { on, ownerOf, state } from "./live.js";

const KEPT = 2000; // of each group
const PAGE = 150; // rows
const GROUPS = ["Events", "Routes", "Packets", "Periodic"].map((words) => ({
  words,
  name: words.toLowerCase(),
  box: html("input", { type: "checkbox", checked: words !== "Periodic" }),
  kept: [],
  paused: null, // what it kept when the feed was paused
}));

const ROUTER_ADDRESS =
  /(?<=^|(?:from|to|via|and|with|neighbour|hears|of|DR|backup|router-LSA|,) )(\d+(?:\.\d+){3}|[\da-f]{4}:[\da-f:]*[\da-f])(?![\da-f/]|:[\da-f:])/;

const rows = new WeakMap();
let lastNumber = 0;
let wantedRows = PAGE;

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
    rows.set(event, html("li", { class: event.kind, "data-key": event.number }, cells));
  }
  return rows.get(event);
}

function searched(event) {
  event.searched ??=
    `${event.node} ${event.kind} ${event.text} ${rowOf(event).lastChild.textContent}`.toLowerCase();
  return event.searched;
}

/** The events that pass the filters, the newest first. */
function matching(events) {
  const [node, words] = [byId("feed-node").value, byId("search").value.toLowerCase().match(/\S+/g) ?? []];
  return events
    .filter((event) => (!node || event.node === node) && words.every((word) => searched(event).includes(word)))
    .sort((one, other) => other.time - one.time || other.number - one.number);
}

const eventsOf = (group) => group.paused ?? group.kept;

function whyEmpty() {
  const isFiltered = byId("feed-node").value || byId("search").value.trim();
  const isHidden = GROUPS.some((group) => !group.box.checked && group.name !== "periodic");
  if (isFiltered || isHidden) return "No event matches the filters.";
  if (byId("pause").checked) return "Nothing came before the pause.";
  return "Nothing yet. Cut a link and watch the routers talk, or show the periodic packets.";
}

function render() {
  const groups = GROUPS.filter(({ box }) => box.checked);
  const found = matching(groups.flatMap(eventsOf));
  // A row that holds selected text is not pushed out.
  const isSelected = (event) => rows.get(event)?.isConnected && getSelection().containsNode(rows.get(event), true);
  const shown = found.slice(0, Math.max(wantedRows, found.findLastIndex(isSelected) + 1));
  show(byId("events"), shown.map(rowOf));
  const hasForgotten = groups.map(eventsOf).some((events) => events.at(-1)?.place > events.length);
  const isCut = shown.length < found.length;
  const notes = [
    !found.length && whyEmpty(),
    isCut && `The newest ${counted(shown.length)} of ${counted(found.length)} events.`,
    !isCut && hasForgotten && `Only the latest ${counted(KEPT)} of each kind are kept.`,
  ].filter(Boolean);
  show(byId("feed-note"), notes.join(" "));
  byId("feed-foot").hidden = !notes.length;
  byId("more").hidden = !isCut;
}

on("lab", () => {
  byId("kinds").append(...GROUPS.map(({ box, words }) => html("label", {}, box, ` ${words}`)));
  byId("feed-node").append(option("", "All nodes"), ...state.lab.nodes.map((node) => option(node.name)));
  byId("feed").style.setProperty("--longest-name", Math.max(3, ...state.lab.nodes.map(({ name }) => name.length)));
  byId("feed").oninput = ({ target }) => {
    if (target.id === "pause") for (const group of GROUPS) group.paused = target.checked ? group.kept : null;
    else wantedRows = PAGE;
    render();
  };
  byId("more").onclick = () => {
    wantedRows += PAGE;
    render();
    if (byId("more").hidden) byId("events").focus();
  };
  render();
});

on("events", () => {
  const fresh = state.events.filter((event) => event.number > lastNumber); // all come again after a reconnection
  lastNumber = Math.max(lastNumber, state.events.at(-1).number);
  const own = (group) => fresh.filter((event) => event.group === group.name);
  for (const group of GROUPS) group.kept = [...group.kept, ...own(group)].slice(-KEPT);
  if (!byId("pause").checked && GROUPS.some((group) => group.box.checked && own(group).length)) render();
});
