// The page's header, and its start. Each other part listens to the state by itself.

import { byId, html, show } from "./dom.js";
import { connect, on, order, state } from "./live.js";
import "./feed.js";
import "./map.js";
import "./panel.js";
import "./trace.js";

on("nodes absence", () => {
  const up = state.nodes.filter((node) => !["down", "connecting"].includes(node.state)).length;
  const idle = state.nodes.filter((node) => node.state === "not routing").length;
  const parts = [
    state.lab.protocol.toUpperCase(),
    `${up} of ${state.nodes.length} nodes up`,
    idle && `${idle} not routing`,
  ];
  show(byId("summary"), state.absence ?? parts.filter(Boolean).join(" · "));
});

on("faults", () => {
  const chips = state.faults.pulled.map((lever) => {
    const words = state.lab.levers[lever].state;
    const click = () => order({ ask: "move", lever, on: false });
    return html(
      "li",
      { "data-key": lever },
      html("button", { class: "chip", "aria-label": `Undo: ${words}`, click }, words, " ×"),
    );
  });
  show(byId("faults"), chips);
  byId("restore").hidden = !chips.length;
});

byId("restore").onclick = () => order({ ask: "restore" });
connect();
