// The path between two nodes, and its loss.

import { byId, counted, html, option, show, svg } from "./dom.js";
import { on, request, set, state } from "./live.js";

const [from, to] = [byId("from"), byId("to")];
let unanswered = 0;

/** The selectors show the flow that is traced, whoever chose it. One node alone is a choice begun. */
function showFlow() {
  const flow = state.trace?.flow;
  if (unanswered || !(flow || (from.value && to.value))) return;
  const [source, target] = flow ? [flow.source, flow.target] : ["", ""];
  if (flow && flow.family !== state.family) set("family", flow.family);
  if (from.value !== source || to.value !== target) [from.value, to.value] = [source, target];
}

async function choose() {
  unanswered += 1;
  const flow = from.value && to.value ? [from.value, to.value] : null;
  await request({ ask: "trace", flow, family: state.family });
  unanswered -= 1;
  showFlow();
}

function words({ path, obstacle, congested, problem, tunnels }) {
  const notes = [obstacle?.words, ...congested.map((link) => `congestion on ${link}`), problem].filter(Boolean);
  return [
    path.map(([node]) => node).join(" → "),
    ...tunnels.flatMap((tunnel) => [" ", html("span", { class: "badge repair" }, tunnel)]),
    ...notes.flatMap((note) => [" ", html("span", { class: "badge bad" }, note)]),
  ];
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
  for (const [select, other, end] of [
    [from, to, "source"],
    [to, from, "target"],
  ]) {
    select.append(option("", "–"), ...state.lab.nodes.map((node) => option(node.name)));
    select.onchange = () => {
      // Choosing the other end's node turns the path round.
      if (select.value === other.value) other.value = (select.value && state.trace?.flow[end]) || "";
      choose();
    };
  }
  byId("recount").onclick = choose;
});

on("family", () => state.trace && state.trace.flow.family !== state.family && choose());

on("trace", () => {
  const { trace } = state;
  showFlow();
  byId("loss").hidden = !trace;
  byId("path").classList.toggle("hint", !trace);
  show(byId("path"), trace ? words(trace) : "Choose two nodes to send numbered packets between them.");
  if (!trace) return;
  show(byId("lost"), counted(trace.lost));
  show(byId("sent"), counted(trace.sent));
  show(byId("outage"), duration(trace.outage_ms));
  byId("lost").classList.toggle("some", trace.lost > 0);
  show(byId("strip"), bars(trace.slices));
});
