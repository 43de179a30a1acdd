// The chosen node or link: its faults, and its tables, which are asked for again while they show.

import { openConsole, run } from "./console.js";
import { byId, html, option, show, toneOf } from "./dom.js";
import { ask, inFamily, on, planned, request, seen, set, state } from "./live.js";
import { linkSheet, nodeSheet } from "./sheets.js";

const TABS = {
  neighbors: "Neighbours",
  bgp: "BGP",
  routing_table: "Routes",
  database: "Database",
  spf: "Tree",
  console: "Console",
};
const REFRESH_MS = 700;

let wantedTab = "neighbors";
let turn = 0; // an answer from an earlier turn is no longer wanted

function tabsOf(node) {
  const isAgent = node.daemon === "agent";
  const has = {
    neighbors: isAgent || ["frr", "bird"].includes(node.daemon),
    bgp: seen(node.name)?.has_bgp,
    routing_table: true,
    database: isAgent && node.has_igp,
    spf: isAgent && node.has_igp,
    console: isAgent,
  };
  return Object.keys(TABS).filter((tab) => has[tab]);
}

async function refresh(node, tab, myTurn) {
  let content;
  let tree = null;
  try {
    const reply = await ask({ ask: "table", node: node.name, table: tab, family: state.family });
    content = nodeSheet(tab, reply, node.daemon === "agent" && explain, buttonsOf);
    tree = tab === "spf" ? reply : null;
  } catch (error) {
    content = html("p", { class: "hint" }, error.message);
  }
  if (myTurn !== turn) return;
  show(byId("sheet"), content);
  set("tree", tree);
  setTimeout(() => myTurn === turn && refresh(node, tab, myTurn), REFRESH_MS);
}

function explain(destination) {
  openTab("console");
  run(`explain ${destination}`);
}

function openTab(wanted) {
  wantedTab = wanted;
  turn += 1;
  const node = state.chosen.part === "node" ? planned(state.chosen.name) : null;
  const tabs = node ? tabsOf(node) : [];
  const tab = tabs.includes(wanted) ? wanted : tabs[0];
  for (const button of byId("tabs").children) {
    button.hidden = !tabs.includes(button.value);
    button.tabIndex = button.value === tab ? 0 : -1;
    button.setAttribute("aria-selected", button.value === tab);
  }
  byId("tabs").hidden = !node;
  byId("bgp").hidden = tab !== "bgp";
  byId("console").hidden = tab !== "console";
  byId("sheet").hidden = tab === "console";
  byId("sheet").replaceChildren();
  set("tree", null);
  if (tab === "console") openConsole(node.name);
  else if (node) refresh(node, tab, turn);
}

function toggleButton([number, toggle]) {
  // A node may also have been stopped from its console or a shell.
  const holds = state.faults.active.includes(number) || toggle.shows_as === (seen(toggle.name)?.state ?? "");
  const isChanging = state.faults.changing.includes(number);
  const click = () => isChanging || request({ ask: "toggle", toggle: number, on: !holds });
  return html(
    "button",
    {
      type: "button",
      "data-key": number,
      class: holds ? "mend" : "break",
      "aria-disabled": String(isChanging),
      click,
    },
    isChanging ? "Working…" : holds ? toggle.undo : toggle.make,
  );
}

/** The buttons of the chosen node or link, or of one of its ports or sessions. */
const buttonsOf = (slot) =>
  [...state.toggles.entries()]
    .filter(([, { part, name }]) => part === state.chosen.part && name === state.chosen.name)
    .filter(([, toggle]) => toggle.slot === slot)
    .map(toggleButton);

const showFacts = (...facts) => show(byId("facts"), facts.filter(Boolean).join(" · "));

function showState() {
  const { part, name } = state.chosen;
  const now = part === "node" ? seen(name)?.state : null;
  Object.assign(byId("state"), { hidden: !now, className: `badge ${toneOf(now)}` });
  show(byId("state"), now ?? "");
  show(byId("toggles"), buttonsOf(null));
  show(byId("bgp-toggles"), part === "node" ? buttonsOf("bgp") : []);
  if (part === "node") {
    const node = planned(name);
    const address = inFamily(node, "loopback") ?? inFamily(node.interfaces[0], "address");
    showFacts(node.daemon === "none" ? node.role : node.daemon, node.as && `AS ${node.as}`, address);
    // Only its sessions show that a configuration of the user's own has BGP.
    byId("tabs").querySelector('[value="bgp"]').hidden = !tabsOf(node).includes("bgp");
  } else {
    const link = state.lab.links.find((each) => each.name === name);
    showFacts(link.kind, inFamily(link, "subnet") ?? "unnumbered", link.relationship);
    show(byId("sheet"), linkSheet(link, buttonsOf));
  }
}

on("lab", () => {
  const group = (label, part, all) =>
    html(
      "optgroup",
      { label },
      all.map(({ name }) => option(`${part} ${name}`, name)),
    );
  byId("chosen").append(group("Nodes", "node", state.lab.nodes), group("Links", "link", state.lab.links));
  byId("chosen").onchange = ({ target: { value } }) =>
    set("chosen", { part: value.slice(0, 4), name: value.slice(5) });
  for (const [value, words] of Object.entries(TABS)) {
    const click = ({ detail: byMouse }) => {
      openTab(value);
      if (value === "console" && byMouse) byId("line").focus();
    };
    byId("tabs").append(html("button", { role: "tab", value, click }, words));
  }
  set("chosen", { part: "node", name: state.lab.nodes[0].name });
});

byId("bgp").onsubmit = (event) => {
  event.preventDefault();
  request({ ask: "announce", node: state.chosen.name, prefix: byId("prefix").value });
};

byId("tabs").onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  const buttons = [...byId("tabs").children].filter((button) => !button.hidden);
  const next = buttons.at((buttons.indexOf(event.target) + step) % buttons.length);
  next.focus();
  next.click();
};

on("chosen family", () => {
  byId("chosen").value = `${state.chosen.part} ${state.chosen.name}`;
  openTab(wantedTab);
  showState();
});
on("nodes faults", showState);
