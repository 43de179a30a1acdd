// The menus, buttons and keys. A view has `stops()`, the places that can be stepped to, and `show(place)`.

const runs = JSON.parse(byId("runs").textContent);
const PLAY_MS = 900;
const MANY_ROUNDS = 200; // with more, or with BGP, those that do not concern the destination are at first passed over

let rounds, view, at = 0, player = null;

function go(place, destination = byId("destination").value) {
  at = place;
  byId("destination").value = destination;
  view.show(at);
  const stops = view.stops();
  Object.assign(byId("slider"), { max: stops.length - 1, value: stops.findLastIndex((stop) => stop <= at) });
  byId("back").disabled = at <= stops[0];
  byId("next").disabled = at >= stops.at(-1);
  if (view === rounds) offerViews();
}

function move(by) {
  const stops = view.stops();
  go((by > 0 ? stops.find((stop) => stop > at) : stops.findLast((stop) => stop < at)) ?? at);
}

// The View menu has the present step's tables. It keeps its choice if the step has that table too.
function offerViews() {
  const menu = byId("view"), chosen = menu.value, tables = rounds.run.steps[byId("step").value].dijkstra;
  const titles = ["Rounds", ...tables.map(Dijkstra.title)];
  menu.replaceChildren(...titles.map((title) => new Option(title, title, false, title === chosen)));
  menu.parentElement.hidden = !tables.length;
}

function openStep() {
  offerViews();
  const step = Number(byId("step").value), table = rounds.run.steps[step].dijkstra[byId("view").selectedIndex - 1];
  view = table ? new Dijkstra(rounds, step, table) : rounds;
  document.body.dataset.view = table ? "dijkstra" : "rounds";
  go(table ? 0 : rounds.frames.findIndex((frame) => frame.step === step));
}

function openRun(run) {
  const step = byId("step").value || 0, destination = byId("destination").value;
  rounds = new Rounds(run);
  // A router may take no part in this run's family.
  showHighlights(runs.flatMap((each) => each.routers).map((router) => ({ router, distance: "", interfaces: [] })));
  byId("step").replaceChildren(...run.steps.map((each, number) => new Option(`${number}: ${each.action}`, number)));
  byId("step").value = step;
  byId("destination").replaceChildren(...run.destinations.map(
    ([prefix, name]) => new Option(prefix.startsWith(name) ? name : `${name} (${prefix})`, prefix)));
  byId("destination").value = rounds.names.has(destination) ? destination : rounds.anomalies[0]?.destination ?? run.destinations[0][0];
  byId("router").replaceChildren(...run.routers.map((name) => new Option(name)));
  byId("router").parentElement.hidden = run.routers.length <= ALL_VECTORS_UP_TO;
  byId("kept").hidden = !run.isTextbook;
  byId("notes").replaceChildren(...run.notes.map((note) => make("p", "", note)));
  openStep();
}

function play(isOn) {
  clearInterval(player);
  player = isOn ? setInterval(() => (byId("next").disabled ? play(false) : move(1)), PLAY_MS) : null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  if (isOn && byId("next").disabled) go(0);
}

byId("protocol").append(...runs.map((each, index) => new Option(each.protocol, index)));
byId("protocol").disabled = runs.length === 1;
byId("protocol").onchange = (event) => openRun(runs[event.target.value]);
byId("step").onchange = byId("view").onchange = openStep;
byId("destination").onchange = byId("router").onchange = byId("only").onchange = () => go(at);
byId("only").checked = runs.some((run) => (run.hasBgp || run.frames.length > MANY_ROUNDS) && run.destinations.length > 1);
byId("slider").oninput = (event) => go(view.stops()[event.target.value]);
byId("back").onclick = () => move(-1);
byId("next").onclick = () => move(1);
byId("play").onclick = () => play(player === null);
// Left and Right step, whatever has the focus. A menu still has Up and Down, and the browser Alt+Left.
document.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  move(by);
});
openRun(runs[0]);
