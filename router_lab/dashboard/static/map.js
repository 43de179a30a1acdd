// The drawing: colours it by the lab's state, and lays the path or a tree over it.

import { byId, show, svg } from "./dom.js";
import { inFamily, on, planned, set, state, warn } from "./live.js";
import { bringIntoView, watchView } from "./view.js";

const END_CLASSES = {
  adjacent: "good",
  forming: "fair",
  "no neighbour": "fair",
  "a session is down": "fair",
  "no carrier": "down",
};
const NODE_CLASSES = { down: "down", "not routing": "fair", connecting: "dim" };

const FLAT = 1.7; // a drawing so much wider than high leaves room for the feed under it
const TALL = 600; // one that is higher gets the whole height of the page

let drawing = null;

const addressesWanted = () => byId("addresses").checked && state.family;

async function load() {
  const wanted = addressesWanted();
  const response = await fetch(wanted ? `drawing.svg?addresses=${wanted}` : "drawing.svg");
  if (!response.ok) throw new Error(await response.text());
  const root = new DOMParser().parseFromString(await response.text(), "image/svg+xml").documentElement;
  if (wanted !== addressesWanted()) return;
  byId("canvas").replaceChildren(root);
  const all = (selector) => [...root.querySelectorAll(selector)];
  drawing = {
    ends: new Map(all(".end").map((end) => [`${end.dataset.node}\n${end.dataset.interface}`, end])),
    nodes: new Map(all(".node").map((node) => [node.dataset.node, node])),
    parts: all(".node, .link, .label"),
    under: svg("g", { id: "under" }),
    moving: svg("g", { id: "moving" }),
    costs: svg("g", { id: "costs" }),
    drops: svg("g", { id: "drops" }),
  };
  all("style, .region").at(-1).after(drawing.under);
  root.querySelector(".heading, .label, .node").before(drawing.moving);
  root.append(drawing.drops, drawing.costs);
  for (const end of drawing.ends.values()) end.before(copy(end, "reach"));
  drawing.parts.forEach(makeChoosable);
  const { width, height } = root.viewBox.baseVal;
  document.querySelector("main").classList.toggle("flat", width > FLAT * height);
  document.querySelector("main").classList.toggle("tall", height > TALL);
  watchView(root);
  paint();
  overlay();
}

const copy = (end, css) => svg("path", { class: css, d: end.getAttribute("d") });
const partOf = ({ dataset }) =>
  dataset.node ? { part: "node", name: dataset.node } : { part: "link", name: dataset.link };

const isChosen = (element) =>
  partOf(element).part === state.chosen?.part && partOf(element).name === state.chosen.name;

function makeChoosable(element) {
  const choose = () => set("chosen", partOf(element));
  element.addEventListener("click", choose);
  if (element.classList.contains("label")) return;
  element.setAttribute("tabindex", 0);
  element.setAttribute("role", "button");
  element.addEventListener("focus", () => element.matches(":focus-visible") && bringIntoView(element));
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose();
  });
}

function paint() {
  if (!drawing) return;
  for (const node of state.nodes) {
    const element = drawing.nodes.get(node.name);
    for (const [when, css] of Object.entries(NODE_CLASSES))
      element.classList.toggle(css, node.state === when);
    element.setAttribute("aria-label", `${node.name}, ${node.state}`);
    for (const [name, now] of Object.entries(inFamily(node, "ends"))) {
      const { classList } = drawing.ends.get(`${node.name}\n${name}`);
      for (const css of Object.values(END_CLASSES)) classList.toggle(css, css === END_CLASSES[now]);
    }
  }
  const dropping = state.nodes.flatMap((node) => Object.keys(node.drops).map((name) => [node.name, name]));
  show(drawing.drops, dropping.map(dropMark));
}

/** A cross on the stretch of an end that neither its node nor its link's name covers. */
function dropMark([node, name]) {
  const end = drawing.ends.get(`${node}\n${name}`);
  const covers = [drawing.nodes.get(node), byId(`label-${end.parentNode.dataset.link}`)]
    .map((part) => part?.querySelector("rect"))
    .filter(Boolean);
  const along = (share) => end.getPointAtLength(share * end.getTotalLength());
  const points = Array.from({ length: 40 }, (_, step) => along(step / 40));
  const free = points.filter((point) => !covers.some((rect) => rect.isPointInFill(point)));
  const { x, y } = free[free.length >> 1] ?? along(0.5);
  return svg(
    "g",
    { "data-key": `${node} ${name}`, transform: `translate(${x} ${y})` },
    svg("circle", { r: 8 }),
    svg("path", { d: "M-3.5-3.5l7 7m0-7l-7 7" }),
  );
}

/** The ends that packets run through: out of each node and into the next, or out to where they die. */
function pathEnds({ path, obstacle }) {
  const endOn = (node, link) =>
    drawing.ends.get(`${node}\n${planned(node).interfaces.find((own) => own.link === link).name}`);
  const crossed = path.slice(1).flatMap(([node, link], index) => [
    [endOn(path[index][0], link), "out"],
    [endOn(node, link), "in"],
  ]);
  return obstacle?.link ? [...crossed, [endOn(path.at(-1)[0], obstacle.link), "out"]] : crossed;
}

function costMark([name, cost]) {
  const box = drawing.nodes.get(name).querySelector("rect").getBBox();
  const [x, y, width] = [box.x + box.width - 4, box.y - 4, 12 + 7 * String(cost).length];
  const plate = svg("rect", { x: x - width / 2, y: y - 9, width, height: 18, rx: 9 });
  return svg("g", { "data-key": name }, plate, svg("text", { x, y, dy: ".35em" }, cost));
}

function overlay() {
  if (!drawing) return;
  const { chosen, tree } = state;
  const trace = (!tree && state.trace) || { path: [] };
  const travelled = pathEnds(trace);
  const arrives = !trace.problem && !trace.obstacle;
  const chosenEnds = [...drawing.ends.values()].filter(
    (end) => chosen?.part === "link" && end.parentNode.dataset.link === chosen.name,
  );
  show(
    drawing.under,
    chosenEnds.map((end) => copy(end, "halo")),
    (tree?.ends ?? []).map((end) => copy(drawing.ends.get(end.join("\n")), "branch")),
    travelled.map(([end]) => copy(end, "way")),
  );
  show(
    drawing.moving,
    arrives ? travelled.map(([end, direction]) => copy(end, direction)) : [],
  );
  show(drawing.costs, Object.entries(tree?.costs ?? {}).map(costMark));
  for (const end of drawing.ends.values())
    end.classList.toggle(
      "travelled",
      travelled.some(([each]) => each === end),
    );
  for (const element of drawing.parts) {
    const { part, name } = partOf(element);
    element.classList.toggle("chosen", isChosen(element));
    element.classList.toggle("visited", part === "node" && trace.path.some(([node]) => node === name));
  }
}

const reload = () => load().catch((error) => warn(`The drawing could not be loaded: ${error.message}`));
byId("addresses").onchange = reload;
byId("large").onchange = ({ target }) =>
  document.querySelector("main").classList.toggle("large", target.checked);
on("lab", reload);
on("chosen", () => drawing && bringIntoView(drawing.parts.find(isChosen)));
on("family", () => addressesWanted() && reload());
on("nodes family", paint);
on("trace chosen tree", overlay);
