// The drawing: colours it by the lab's state, and lays the path or a tree over it.

import { byId, show, svg } from "./dom.js";
import { on, planned, set, state, warn } from "./live.js";
import { watchView } from "./view.js";

const END_CLASSES = { adjacent: "good", forming: "fair", "no neighbour": "fair", "no carrier": "down" };
const NODE_CLASSES = { down: "down", "not routing": "fair", connecting: "dim" };

const FLAT = 1.7; // a drawing so much wider than high leaves room for the feed under it

let drawing = null;

async function load() {
  const wanted = byId("addresses").checked;
  const response = await fetch(wanted ? "drawing.svg?addresses" : "drawing.svg");
  const root = new DOMParser().parseFromString(await response.text(), "image/svg+xml").documentElement;
  if (wanted !== byId("addresses").checked) return;
  byId("canvas").replaceChildren(root);
  const all = (selector) => [...root.querySelectorAll(selector)];
  drawing = {
    ends: new Map(all(".end").map((end) => [`${end.dataset.node}\n${end.dataset.interface}`, end])),
    nodes: new Map(all(".node").map((node) => [node.dataset.node, node])),
    parts: all(".node, .link, .label"),
    under: svg("g", { id: "under" }),
    moving: svg("g", { id: "moving" }),
    costs: svg("g", { id: "costs" }),
  };
  root.querySelector("style").after(drawing.under);
  (root.querySelector(".label") ?? root.querySelector(".node")).before(drawing.moving);
  root.append(drawing.costs);
  for (const end of drawing.ends.values()) end.before(copy(end, "reach"));
  drawing.parts.forEach(makeChoosable);
  watchView(root);
  const { width, height } = root.viewBox.baseVal;
  document.querySelector("main").classList.toggle("flat", width > FLAT * height);
  paint();
  overlay();
}

const copy = (end, css) => svg("path", { class: css, d: end.getAttribute("d") });
const partOf = ({ dataset }) =>
  dataset.node ? { part: "node", name: dataset.node } : { part: "link", name: dataset.link };

function makeChoosable(element) {
  const choose = () => set("chosen", partOf(element));
  element.addEventListener("click", choose);
  if (element.classList.contains("label")) return;
  element.setAttribute("tabindex", 0);
  element.setAttribute("role", "button");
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
    for (const [name, now] of Object.entries(node.ends)) {
      const { classList } = drawing.ends.get(`${node.name}\n${name}`);
      for (const css of Object.values(END_CLASSES)) classList.toggle(css, css === END_CLASSES[now]);
    }
  }
}

/** The ends that a path runs through: out of each node, and into the next. */
function pathEnds(path) {
  const endOn = (node, link) =>
    drawing.ends.get(`${node}\n${planned(node).interfaces.find((own) => own.link === link).name}`);
  return path.slice(1).flatMap(([node, link], index) => [
    [endOn(path[index][0], link), "out"],
    [endOn(node, link), "in"],
  ]);
}

function costMark([name, cost]) {
  const box = drawing.nodes.get(name).querySelector("rect").getBBox();
  const [x, y, width] = [box.x + box.width - 4, box.y - 4, 12 + 7 * String(cost).length];
  const plate = svg("rect", { x: x - width / 2, y: y - 9, width, height: 18, rx: 9 });
  return svg("g", {}, plate, svg("text", { x, y, dy: ".35em" }, cost));
}

function overlay() {
  if (!drawing) return;
  const { chosen, tree } = state;
  const path = tree ? [] : (state.trace?.path ?? []);
  const travelled = pathEnds(path);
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
    travelled.map(([end, direction]) => copy(end, direction)),
  );
  show(drawing.costs, Object.entries(tree?.costs ?? {}).map(costMark));
  for (const end of drawing.ends.values())
    end.classList.toggle(
      "travelled",
      travelled.some(([each]) => each === end),
    );
  for (const element of drawing.parts) {
    const { part, name } = partOf(element);
    element.classList.toggle("chosen", part === chosen?.part && name === chosen.name);
    element.classList.toggle("visited", part === "node" && path.some(([node]) => node === name));
  }
}

const reload = () => load().catch((error) => warn(`The drawing could not be loaded: ${error.message}`));
byId("addresses").onchange = reload;
byId("large").onchange = ({ target }) =>
  document.querySelector("main").classList.toggle("large", target.checked);
on("lab", reload);
on("nodes", paint);
on("trace chosen tree", overlay);
