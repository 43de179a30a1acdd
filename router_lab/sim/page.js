// Steps through the rounds. Names come from the user's files, so they only ever go in as text.
"use strict";

const byId = (id) => document.getElementById(id);
const runs = JSON.parse(byId("runs").textContent);
const svg = document.querySelector("svg.topology");
const ROWS_AROUND = 100; // of the history, either side of the present round
const PLAY_MS = 900;

let run, frames, at = 0, player = null;

function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function draw(parent, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const seconds = (time) => `${time.toFixed(3)} s`;
const count = (number) => number.toLocaleString("en");
const frameOf = (moment) => frames.findIndex((f) => f.step === moment.step && f.number === moment.round);
const isActive = (trouble, index) => trouble.from <= index && index < trouble.until;

// Calls `visit` after each round up to `last`, with every router's table: a Map from prefix to entry.
function replay(last, visit = () => {}) {
  const tables = new Map(run.routers.map((router) => [router, new Map()]));
  frames.slice(0, last + 1).forEach((frame, index) => {
    for (const change of frame.changes) tables.get(change.router).set(change.destination, change.entry);
    visit(index, tables);
  });
  return tables;
}

// How each router stands with a destination after a round.
function standings(index, tables, destination) {
  const frame = frames[index];
  const troubles = run.troubles.filter((t) => t.destination === destination && isActive(t, index));
  return run.routers.map((router) => {
    const entry = tables.get(router).get(destination);
    return {
      router,
      entry,
      distance: entry ? String(entry.metric) : frame.nodes_down.includes(router) ? "off" : "∞",
      changed: frame.changes.some((c) => c.router === router && c.destination === destination),
      trouble: troubles.some((t) => t.routers.includes(router)),
    };
  });
}

function row(heads, cells, flags, onClick) {
  const cell = ({ entry, distance, changed, trouble }) => {
    const routers = new Set(entry?.next_hops.map((way) => way.router));
    const via = routers.size ? ` via ${[...routers].join(", ")}` : "";
    return make("td", classes({ changed, trouble }), distance + via);
  };
  const element = make("tr", classes(flags), ...heads.map((head) => make("th", "", head)), ...cells.map(cell));
  element.addEventListener("click", onClick);
  return element;
}

function fill(table, heads, rows) {
  const head = make("tr", "", ...[...heads, ...run.routers].map((text) => make("th", "", text)));
  table.replaceChildren(make("thead", "", head), make("tbody", "", ...rows));
  const current = table.querySelector(".current"), box = table.parentElement;
  if (current) box.scrollTop = current.offsetTop - box.clientHeight / 2;
}

function showMap(frame, cells) {
  svg.querySelectorAll(".arrow, .distance").forEach((element) => element.remove());
  for (const link of svg.querySelectorAll(".link")) {
    link.classList.toggle("down", frame.links_down.includes(link.dataset.link));
  }
  const ends = [...svg.querySelectorAll(".end")];
  for (const node of svg.querySelectorAll(".node")) {
    const cell = cells.find((each) => each.router === node.dataset.node);
    node.classList.toggle("down", frame.nodes_down.includes(node.dataset.node));
    if (!cell) continue;
    node.classList.toggle("changed", cell.changed);
    node.classList.toggle("bad", cell.trouble);
    node.classList.toggle("good", cell.entry?.next_hops.length === 0);
    const box = node.querySelector("rect").getBBox();
    const badge = draw(node, "g", { class: "distance", transform: `translate(${box.x + box.width - 3} ${box.y - 2})` });
    const half = 5 + 4 * cell.distance.length;
    draw(badge, "path", { d: `M${9 - half} 0H${half - 9}` });
    draw(badge, "text", { dy: ".35em" }, cell.distance);
    for (const way of cell.entry?.next_hops ?? []) {
      const end = ends.find((e) => e.dataset.node === cell.router && e.dataset.interface === way.interface);
      const along = Math.min(box.width / 2 + 24, end.getTotalLength() - 14);
      const [tip, tail] = [along, along - 2].map((length) => end.getPointAtLength(length));
      const angle = (Math.atan2(tip.y - tail.y, tip.x - tail.x) * 180) / Math.PI;
      draw(svg, "path", {
        class: classes({ arrow: true, trouble: cell.trouble }),
        d: "M2 0L-12 -7L-9 0L-12 7Z",
        transform: `translate(${tip.x} ${tip.y}) rotate(${angle})`,
      });
    }
  }
}

function showTroubles(step, destination) {
  const when = (moment) => `round ${moment.round}${moment.step === step ? "" : ` of step ${moment.step}`}`;
  const troubles = run.troubles.filter((t) => t.start.step <= step && step <= (t.end?.step ?? step));
  troubles.sort((a, b) => (b.destination === destination) - (a.destination === destination));
  const items = troubles.slice(0, ROWS_AROUND).map((t) => {
    const what = `${t.kind} ${t.kind === "loop" ? "between" : "at"} ${t.routers.join(", ")}`;
    const span = `from ${when(t.start)} ${t.end ? `to ${when(t.end)}` : "and never ends"}`;
    const button = make("button", "", `To ${run.destinations[t.destination]}: ${what}, ${span}`);
    button.addEventListener("click", () => show(t.from, t.destination));
    return make("li", classes({ trouble: isActive(t, at) }), button);
  });
  if (troubles.length > items.length) items.push(make("li", "", `And ${troubles.length - items.length} more.`));
  byId("troubles").replaceChildren(...(items.length ? items : [make("li", "", "None in this step.")]));
}

function show(index, destination = byId("destination").value) {
  at = Math.max(0, Math.min(frames.length - 1, index));
  const frame = frames[at], step = run.steps[frame.step];
  byId("destination").value = destination;
  byId("step").value = frame.step;
  byId("slider").value = at;
  byId("back").disabled = at === 0;
  byId("next").disabled = at === frames.length - 1;
  byId("where").textContent =
    `Round ${frame.number}, at ${seconds(frame.time_s)}${frame.note && `: ${frame.note}`}. ` +
    `${count(frame.messages)} messages and ${count(frame.bytes)} bytes so far.`;

  const history = [];
  replay(at + ROWS_AROUND, (i, tables) => {
    if (frames[i].step !== frame.step || i < at - ROWS_AROUND) return;
    const heads = [String(frames[i].number), seconds(frames[i].time_s)];
    history.push(row(heads, standings(i, tables, destination), { current: i === at, later: i > at }, () => show(i)));
  });
  fill(byId("history"), ["Round", "Time"], history);

  const tables = replay(at);
  fill(byId("tables"), ["To"], Object.entries(run.destinations).map(([prefix, name]) =>
    row([name], standings(at, tables, prefix), { current: prefix === destination }, () => show(at, prefix))));
  showMap(frame, standings(at, tables, destination));
  showTroubles(frame.step, destination);
  const rest = step.converged_s === null ? "Not seen to rest, after" : `All tables rest after ${seconds(step.converged_s)},`;
  byId("outcome").textContent = [
    `${rest} ${count(step.messages)} messages and ${count(step.bytes)} bytes.`,
    ...step.wrong_routes.map((line) => `Wrong: ${line}`),
  ].join("\n");
}

function choose(index) {
  const step = run ? frames[at].step : 0, destination = byId("destination").value;
  run = runs[index];
  frames = run.steps.flatMap((each, number) => each.rounds.map((round) => ({ ...round, step: number })));
  for (const t of run.troubles) Object.assign(t, { from: frameOf(t.start), until: t.end ? frameOf(t.end) : Infinity });
  byId("step").replaceChildren(...run.steps.map((each, number) => new Option(`${number}: ${each.action}`, number)));
  byId("destination").replaceChildren(...Object.entries(run.destinations).map(
    ([prefix, name]) => new Option(name === prefix ? name : `${name} (${prefix})`, prefix)));
  byId("slider").max = frames.length - 1;
  const first = run.troubles[0]?.destination ?? Object.keys(run.destinations)[0];
  show(frameOf({ step, round: 0 }), destination in run.destinations ? destination : first);
}

function play(isOn) {
  clearInterval(player);
  player = isOn ? setInterval(() => (at < frames.length - 1 ? show(at + 1) : play(false)), PLAY_MS) : null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  if (isOn && at === frames.length - 1) show(0);
}

byId("protocol").append(...runs.map((each, index) => new Option(each.protocol, index)));
byId("protocol").disabled = runs.length === 1;
byId("protocol").addEventListener("change", (event) => choose(event.target.value));
byId("destination").addEventListener("change", () => show(at));
byId("step").addEventListener("change", (event) => show(frameOf({ step: Number(event.target.value), round: 0 })));
byId("slider").addEventListener("input", (event) => show(Number(event.target.value)));
byId("back").addEventListener("click", () => show(at - 1));
byId("next").addEventListener("click", () => show(at + 1));
byId("play").addEventListener("click", () => play(player === null));
document.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && !event.target.matches("select, input")) show(at + move);
});
choose(0);
