// Faults, distances and arrows on the drawing.

const svg = document.querySelector("svg.topology");
const nodes = new Map([...svg.querySelectorAll(".node")].map((node) => [node.dataset.node, node]));
const portKey = (node, name) => JSON.stringify([node, name]);
const ends = new Map([...svg.querySelectorAll(".end")].map((end) => [portKey(end.dataset.node, end.dataset.interface), end]));
const hollowArrows = [...svg.querySelectorAll(".provider")].map((arrow) => arrow.getBBox());
const arrows = new Map(); // by end, each made when it is first needed

for (const figure of svg.querySelectorAll(".figure")) {
  figure.classList.add(figure.closest(".node") ? "distance" : "cost");
  figure.removeAttribute("textLength");
}

// At the normal size, the first screen of a drawing this large might show none of it.
if (nodes.size > 60) document.querySelector('.viewer [value="whole"]').checked = true;

// Just outside the end's node, pointing away from it. A provider's hollow arrow comes first.
function arrowOn(end) {
  if (!arrows.has(end)) {
    const box = nodes.get(end.dataset.node).querySelector("rect").getBBox(), length = end.getTotalLength();
    const isInside = ({ x, y }) => x > box.x && x < box.x + box.width && y > box.y && y < box.y + box.height;
    let along = Math.min(box.width, box.height) / 2;
    while (along < length && isInside(end.getPointAtLength(along))) along += 4;
    const start = end.getPointAtLength(along + 8);
    const isTaken = hollowArrows.some(({ x, y, width, height }) => Math.hypot(x + width / 2 - start.x, y + height / 2 - start.y) < 16);
    along += isTaken ? 34 : 16;
    const [tip, tail] = [0, 2].map((back) => end.getPointAtLength(Math.min(along, length) - back));
    const arrow = document.createElementNS(svg.namespaceURI, "path");
    arrow.setAttribute("d", "M2 0L-12 -7L-9 0L-12 7Z");
    arrow.setAttribute("transform", `translate(${tip.x} ${tip.y}) rotate(${Math.atan2(tip.y - tail.y, tip.x - tail.x) * 180 / Math.PI})`);
    arrows.set(end, arrow);
  }
  return arrows.get(end);
}

// A port is marked alone. Its link is down only if no port is left that works.
function showFaults([nodesDown, portsDown, costs]) {
  const costOf = new Map(costs);
  for (const cost of svg.querySelectorAll(".cost")) cost.textContent = costOf.get(cost.closest(".label").dataset.link) ?? "";
  const states = new Map(portsDown.map((port) => [portKey(port.node, port.interface), port.state]));
  for (const [key, end] of ends) {
    end.classList.toggle("down", states.has(key));
    end.classList.toggle("dropping", states.get(key) === "dropping");
  }
  for (const link of svg.querySelectorAll(".link")) link.classList.toggle("down", !link.querySelector(".end:not(.down)"));
  for (const [name, node] of nodes) node.classList.toggle("down", nodesDown.includes(name));
}

// A highlight is { router, distance, changed, anomaly, good, interfaces, tunnel }: arrows leave by those interfaces,
// and the tunnel passes those ports.
function showHighlights(highlights, path = []) {
  const pointers = highlights.flatMap((each) => each.interfaces
    .map((name) => ends.get(portKey(each.router, name))).filter(Boolean).map((end) => [arrowOn(end), each]));
  const tunnels = highlights.flatMap((each) => each.tunnel ?? []).map((port) => ends.get(portKey(...port)));
  for (const end of ends.values()) end.classList.toggle("tunnel", tunnels.includes(end));
  for (const arrow of arrows.values()) arrow.remove();
  for (const [arrow, { anomaly }] of pointers) svg.appendChild(arrow).setAttribute("class", classes({ arrow: true, anomaly }));
  for (const end of ends.values()) end.classList.toggle("path", path.includes(end));
  for (const { router, distance, changed, anomaly, good } of highlights) {
    const node = nodes.get(router);
    for (const [name, isOn] of Object.entries({ changed, bad: anomaly, good })) node.classList.toggle(name, Boolean(isOn));
    node.querySelector(".distance").textContent = distance;
  }
}
