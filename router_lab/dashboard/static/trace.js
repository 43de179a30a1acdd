// The path between two nodes, and its loss.

import { byId, html, option, show, svg } from "./dom.js";
import { on, order, state } from "./live.js";

const [from, to] = [byId("from"), byId("to")];
let shownFlow = "null";

function choose() {
  const flow = from.value && to.value ? [from.value, to.value] : null;
  order({ ask: "trace", flow });
}

function words({ flow, path, problem }) {
  const names = path.map(([node]) => node);
  if (!names.length) return [];
  const loops = new Set(names).size < names.length;
  const fate = names.at(-1) === flow.target ? "" : loops ? "a loop" : "dead end";
  const notes = [fate, problem].filter(Boolean).map((note) => html("span", { class: "badge bad" }, note));
  return [names.join(" → "), ...notes.flatMap((note) => [" ", note])];
}

function bars(slices) {
  const first = byId("strip").viewBox.baseVal.width - slices.length;
  const shape = (heightOf) =>
    slices.map((slice, x) => `M${first + x} 10h1v${-heightOf(...slice)}h-1z`).join("");
  return [
    svg("path", { class: "delivered", d: shape((sent) => (sent ? 10 : 0)) }),
    // One lost packet must still show.
    svg("path", { class: "lost", d: shape((sent, lost) => (lost ? 3 + (7 * lost) / sent : 0)) }),
  ];
}

const duration = (ms) =>
  ms === null ? "none" : ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;

on("lab", () => {
  for (const select of [from, to]) {
    select.append(option("", "–"), ...state.lab.nodes.map((node) => option(node.name)));
    select.onchange = choose;
  }
  byId("recount").onclick = choose;
});

on("trace", () => {
  const { trace } = state;
  const flow = JSON.stringify(trace && trace.flow);
  if (flow !== shownFlow && trace) [from.value, to.value] = [trace.flow.source, trace.flow.target]; // another browser's
  shownFlow = flow;
  byId("loss").hidden = !trace;
  byId("path").classList.toggle("hint", !trace);
  show(byId("path"), trace ? words(trace) : "Choose two nodes to send numbered packets between them.");
  if (!trace) return;
  show(byId("lost"), trace.lost.toLocaleString("en"));
  show(byId("sent"), trace.sent.toLocaleString("en"));
  show(byId("outage"), duration(trace.outage_ms));
  byId("lost").classList.toggle("some", trace.lost > 0);
  show(byId("strip"), bars(trace.slices));
});
