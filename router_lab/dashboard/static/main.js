// The page's header, and its start. Each other part listens to the state by itself.

import { byId, html, option, show } from "./dom.js";
import { connect, on, request, set, state } from "./live.js";
import "./feed.js";
import "./map.js";
import "./panel.js";
import "./trace.js";

on("nodes absence sessions_down", () => {
  const up = state.nodes.filter((node) => !["down", "connecting"].includes(node.state)).length;
  const idle = state.nodes.filter((node) => node.state === "not routing").length;
  const parts = [
    state.lab.judged_by === "plan" && state.lab.protocol.toUpperCase(), // own configurations may run any
    `${up} of ${state.nodes.length} nodes up`,
    idle && `${idle} not routing`,
    state.sessions_down && `${state.sessions_down} of ${state.lab.bgp_sessions.length} BGP sessions down`,
  ];
  show(byId("summary"), state.absence ?? parts.filter(Boolean).join(" · "));
});

on("lab", () => {
  const menu = byId("family");
  menu.append(...state.lab.families.map((family) => option(family, family.replace("ip", "IP"))));
  menu.hidden = state.lab.families.length < 2;
  menu.onchange = () => set("family", menu.value);
});
on("family", () => (byId("family").value = state.family));

on("faults", () => {
  const chips = state.faults.active.map((toggle) => {
    const words = state.toggles[toggle].state;
    const click = () => request({ ask: "toggle", toggle, on: false });
    return html(
      "li",
      { "data-key": toggle },
      html("button", { class: "chip", "aria-label": `Undo: ${words}`, click }, words, " ×"),
    );
  });
  show(byId("faults"), chips);
  byId("restore").hidden = !chips.length;
});

byId("restore").onclick = () => request({ ask: "restore" });
connect();
