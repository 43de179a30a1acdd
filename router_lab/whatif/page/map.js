// Failures, loads and paths on the drawing.

const svg = document.querySelector("svg.topology");
const { grades, widest } = document.getElementById("choice").dataset; // both in percent of a capacity
const GRADES = Object.fromEntries(JSON.parse(grades));
const TONES = [...Object.keys(GRADES), "over", "down", "apart"];
const endKey = (node, name) => JSON.stringify([node, name]);
const drawnEnds = new Map([...svg.querySelectorAll(".end")].map((end) => [endKey(end.dataset.node, end.dataset.interface), end]));
const halos = document.createElementNS(svg.namespaceURI, "g");
svg.querySelector(".link")?.before(halos);

// Each figure has the room of the longest, and is set in its share of that.
const figures = [...svg.querySelectorAll(".label .figure")].map((text) => (
  { text, label: text.parentNode, each: text.getAttribute("textLength") / text.textContent.length }
));

const gradeOf = (percent) => Object.keys(GRADES).find((name) => percent <= GRADES[name]) ?? "over";

function setTone(element, tone) {
  for (const each of TONES) element.classList.toggle(each, each === tone);
}

// Each half of a cable has the colour of what its node sends, and the cable's figure is the higher of the two.
function drawFailure(network, loads) {
  const { nodes } = network.data, highest = new Map(), tones = new Map();
  for (const { end: [node, name, link], percent } of loads) {
    tones.set(endKey(nodes[node], name), percent ? gradeOf(percent) : "");
    drawnEnds.get(endKey(nodes[node], name)).style.setProperty("--load", Math.min(1, percent / widest || 0));
    highest.set(link, Math.max(percent, highest.get(link) ?? 0));
  }
  for (const end of network.elements.flatMap((each) => each.dead)) tones.set(endKey(...end), "down");
  for (const [key, end] of drawnEnds) setTone(end, tones.get(key));
  const dead = new Set([...svg.querySelectorAll(".link:not(:has(.end:not(.down)))")].map((link) => link.dataset.link));
  for (const label of svg.querySelectorAll(".label")) {
    const { link } = label.dataset;
    setTone(label, dead.has(link) ? "down" : highest.get(link) ? gradeOf(highest.get(link)) : "");
  }
  for (const { text, label, each } of figures) {
    text.textContent = dead.has(label.dataset.link) ? "down" : percentWords(highest.get(label.dataset.link) ?? 0);
    const room = label.querySelector("rect").getAttribute("width") - 4;
    text.setAttribute("textLength", Math.min(room, each * text.textContent.length));
  }
  for (const node of svg.querySelectorAll(".node")) {
    const name = node.dataset.node;
    setTone(node, network.off.has(name) ? "down" : network.failure.apart?.includes(name) ? "apart" : "");
  }
}

// Broad lines below the links. `ways` has the interfaces for each class of line.
function drawPaths(nodes, ways, flowEnds) {
  halos.replaceChildren();
  for (const [kind, ends] of Object.entries(ways))
    for (const [node, name, link] of ends) {
      const halo = halos.appendChild(document.createElementNS(svg.namespaceURI, "path"));
      halo.setAttribute("d", drawnEnds.get(endKey(nodes[node], name)).getAttribute("d"));
      halo.setAttribute("class", `halo ${kind}`);
      halo.dataset.on = link;
    }
  for (const node of svg.querySelectorAll(".node"))
    node.classList.toggle("flow-end", flowEnds.some((each) => nodes[each] === node.dataset.node));
}
