// The page's header, and its start. Each other part listens to the state by itself.

import { byId, html, show } from "./dom.js";
import { connect, on, order, state } from "./live.js";
import "./feed.js";
import "./map.js";
import "./panel.js";
import "./trace.js";

on("nodes", () => {
  const up = state.nodes.filter((node) => !["down", "connecting"].includes(node.state)).length;
  show(byId("summary"), `${state.lab.protocol.toUpperCase()} · ${up} of ${state.nodes.length} nodes up`);
});

on("faults", () => {
  const chips = state.faults.pulled.map((lever) => {
    const words = state.lab.levers[lever].state;
    const click = () => order({ ask: "move", lever, on: false });
    return html(
      "li",
      {},
      html("button", { class: "chip", "aria-label": `Undo: ${words}`, click }, words, " ×"),
    );
  });
  show(byId("faults"), chips);
  byId("restore").hidden = !chips.length;
});

byId("restore").onclick = () => order({ ask: "restore" });
connect();
