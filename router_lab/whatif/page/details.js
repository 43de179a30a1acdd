// One failure in words and tables. Names come from the user's files, so they only ever go in as text.

const FIRST_ROWS = 10, MORE_ROWS = 200, MOST_PATHS = 4;
const byId = (id) => document.getElementById(id);
const rounded = (value, options) => value.toLocaleString("en", { roundingMode: "halfEven", ...options });
const whole = (value) => rounded(value, { maximumFractionDigits: 0 });

// These two word a figure as words.py does.
function mbpsWords(value) {
  if (value >= 99.95 || !value) return whole(value);
  return value >= 0.001 ? rounded(value, { maximumSignificantDigits: 3 }) : "<0.001";
}

function percentWords(value) {
  if (value > 100 && value < 100.5) return ">100 %";
  if (value >= 9.95 || !value) return `${whole(value)} %`;
  return value >= 0.05 ? `${value.toFixed(1)} %` : "<0.1 %";
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cell = (className, ...children) => element("td", { className }, ...children);
const loadWords = (load) => element("span", { className: `load ${gradeOf(load.percent)}` }, percentWords(load.percent) + (load.isStated ? "" : "*"));

// The first rows of a table, and a button for more.
function fillTable(id, items, rowOf, most = FIRST_ROWS) {
  const box = byId(id), more = box.querySelector(".more");
  box.querySelector("tbody").replaceChildren(...items.slice(0, most).map((item) => element("tr", {}, ...rowOf(item))));
  box.hidden = !items.length;
  more.hidden = items.length <= most;
  more.textContent = `${whole(items.length - most)} more`;
  more.onclick = () => fillTable(id, items, rowOf, most + MORE_ROWS);
}

function showSummary({ elements, failure }, loads) {
  const [fullest] = loads, over = loads.filter((each) => each.percent > 100).length;
  byId("name").textContent = elements.map((each) => each.words).join(" and ") || "The healthy network";
  const lines = {
    "Cut off": failure.row && [failure.cutOff ? element("b", { className: "lost" }, failure.cutOff) : "no flow"],
    Loop: failure.loop && [element("b", { className: "lost" }, failure.loop)],
    "Highest load": fullest && [loadWords(fullest), ` ${fullest.direction}`, over > 1 ? `, and ${over - 1} more over 100 %` : ""],
    "Longer paths": failure.row && [failure.longer || "none"],
    "Backups ready": failure.row && [failure.backups],
    "Row of the ranking": failure.row && [String(failure.row)],
  };
  byId("summary").replaceChildren(...Object.entries(lines).filter(([, parts]) => parts).map(
    ([title, parts]) => element("div", {}, element("dt", {}, title), element("dd", {}, ...parts))));
}

function showLoads(loads) {
  fillTable("loads", loads.filter((each) => each.mbps || each.usual), (load) => [
    cell("", load.direction), cell("number", mbpsWords(load.usual)), cell("number", mbpsWords(load.mbps)), cell("number", loadWords(load)),
  ]);
}

// Those that are cut off, and then those that moved, by how much they grow. Returns them in that order.
function showFlows(network, chooseFlow) {
  const { nodes, traffic } = network.data, rates = new Map();
  for (const [source, target, mbps] of (!network.family && traffic?.demands) || []) rates.set(source * nodes.length + target, mbps);
  const rate = ({ source, target }) => rates.get(source * nodes.length + target) ?? 0;
  const growth = (flow, figure) => flow.now[figure] - flow.before[figure];
  const byRate = (a, b) => rate(b) - rate(a) || a.source - b.source || a.target - b.target;
  const flows = !network.healthy ? [] : [
    ...[...network.cutOff()].sort(byRate),
    ...[...network.moved()].sort((a, b) => growth(b, "cost") - growth(a, "cost") || growth(b, "hops") - growth(a, "hops") || byRate(a, b)),
  ];
  fillTable("flows", flows, (flow) => [
    cell("", element("button", { onclick: () => chooseFlow(flow) }, `${nodes[flow.source]} → ${nodes[flow.target]}`)),
    ...(traffic ? [cell("number", rate(flow) ? mbpsWords(rate(flow)) : "–")] : []),
    ...(flow.cause
      ? [element("td", { className: "lost", colSpan: 2 }, `cut off: ${flow.cause}`)]
      : ["hops", "cost"].map((figure) => cell("number", `${whole(flow.before[figure])} → ${whole(flow.now[figure])}`))),
  ]);
  return flows;
}

// A link is named where its two nodes have another between them.
function pathWords({ data: { nodes }, ends }, source, target, path) {
  const linksOf = (node) => ends.filter(([owner]) => owner === node).map(([, , link]) => link);
  const hops = path.map(({ sender, node }) => {
    const [owner, , link] = ends[sender], far = linksOf(node);
    const isPlain = linksOf(owner).filter((each) => far.includes(each)).length === 1;
    return ` → ${isPlain ? "" : `(${link}) `}${nodes[node] ?? "no answer"}`;
  });
  return nodes[source] + hops.join("") + (path.at(-1).node === target ? "" : ", lost");
}

function fateOf(network, source, target) {
  if (network.isDown(source, target)) return [element("div", { className: "lost" }, "its own node is down")];
  const cause = network.cause(source, target), lines = [];
  for (const path of network.paths(source, target)) {
    const isLast = lines.length === MOST_PATHS;
    if (path.length) lines.push((lines.length ? "or " : "") + (isLast ? "more equal paths" : pathWords(network, source, target, path)));
    if (isLast) break;
  }
  const lost = cause || !lines.length ? [element("div", { className: "lost" }, `does not arrive${cause ? `: ${cause}` : ""}`)] : [];
  return [...lost, ...lines.map((line) => element("div", {}, line))];
}

function showFlow(network, ends) {
  const states = ends.length ? { before: network.healthy, now: network } : {}, ways = {};
  for (const kind of ["before", "now"]) {
    const state = states[kind];
    byId(kind).hidden = !state;
    byId(kind).querySelector("dd").replaceChildren(...(state ? fateOf(state, ...ends) : []));
    ways[kind] = state && !state.isDown(...ends) ? state.crossed(...ends) : [];
  }
  drawPaths(network.data.nodes, ways, ends);
}
