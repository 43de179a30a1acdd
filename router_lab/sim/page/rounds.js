// The view that steps through the rounds. data.py describes what it reads.

const MOST_ANOMALIES = 100; // that are listed
const ALL_VECTORS_UP_TO = 12; // routers; with more, one is chosen

function roleOf({ backup, end, forced_hop: forcedHop }) {
  if (end) return ` (tunnel to ${end}${forcedHop ? `, then ${forcedHop}` : ""})`;
  return backup ? " (backup)" : "";
}

class Rounds {
  constructor(run) {
    this.run = run;
    this.frames = run.frames.map(([step, number, time, messages, bytes, note, faults]) =>
      ({ step, number, time, messages, bytes, note, faults: run.faults[faults] }));
    this.names = new Map(run.destinations);
    this.anomalies = run.anomalies.map(([destination, what, end, phases]) =>
      ({ destination, what, phases, from: phases[0][0], until: end ?? Infinity }));
    this.anomaliesTo = new Map(run.destinations.map(([prefix]) => [prefix, []]));
    for (const anomaly of this.anomalies) this.anomaliesTo.get(anomaly.destination).push(anomaly);
  }

  // The frames that Back and Next stop at.
  stops() {
    const all = [...this.frames.keys()], prefix = byId("destination").value;
    if (!byId("only").checked) return all;
    const wanted = new Set([
      ...[this.run.changes, this.run.updates, this.run.paths].flatMap((each) => each[prefix].map(([frame]) => frame)),
      ...this.anomaliesTo.get(prefix).flatMap((anomaly) => [anomaly.until, ...anomaly.phases.map(([frame]) => frame)]),
    ]);
    return all.filter((index) => wanted.has(index) || this.frames[index].note);
  }

  // For each of these frames, in rising order: how every router stands with a destination after it.
  *standings(prefix, indexes) {
    const { routers, ways, changes } = this.run, routes = routers.map(() => ({ metric: -1 }));
    let next = 0;
    for (const index of indexes) {
      for (let list; (list = changes[prefix][next]) && list[0] <= index; next++) {
        for (let i = 1; i < list.length; i += 3) routes[list[i]] = { metric: list[i + 1], way: list[i + 2], since: list[0] };
      }
      const affected = new Set(this.anomaliesTo.get(prefix)
        .filter((anomaly) => anomaly.from <= index && index < anomaly.until)
        .flatMap((anomaly) => anomaly.phases.findLast(([frame]) => frame <= index)[1]));
      yield routers.map((router, place) => {
        const { metric, way, since } = routes[place], [hops, words, brief, matched] = ways[place][way] ?? [[]];
        const isOff = this.frames[index].faults[0].includes(router);
        const distance = metric < 0 ? (isOff ? "off" : "∞") : words ?? String(metric);
        const neighbors = new Set(hops.map((hop) => hop.router + roleOf(hop)));
        const via = hops.length ? ` via ${[...neighbors].join(", ")}` : "";
        return {
          router,
          distance: brief ?? distance,
          text: distance + via + (matched ? ` (${matched})` : ""),
          changed: since === index,
          anomaly: affected.has(router),
          good: metric >= 0 && !hops.length && words !== "discard",
          interfaces: hops.map((hop) => hop.interface),
          tunnel: hops.flatMap((hop) => hop.ports ?? []),
        };
      });
    }
  }

  standing(prefix, index) {
    return this.standings(prefix, [index]).next().value;
  }

  show(at) {
    const { run, frames } = this, frame = frames[at], prefix = byId("destination").value;
    const note = frame.note && `: ${frame.note}`;
    byId("step").value = frame.step;
    byId("where").textContent = run.isTextbook
      ? `Round ${frame.number}${note}. ${count(frame.messages)} vectors sent so far.`
      : `Round ${frame.number}, at ${seconds(frame.time)}${note}. ${count(frame.messages)} messages and ${count(frame.bytes)} bytes so far.`;
    showFaults(frame.faults);
    showHighlights(this.standing(prefix, at));
    this.showHistory(at, prefix);
    this.showAnomalies(at, prefix);
    byId("outcome").textContent = [run.steps[frame.step].bgp[prefix] ?? [], run.steps[frame.step].outcome].flat().join("\n");
    if (run.hasBgp) showBgp(run, at, prefix);
    if (run.isTextbook) this.showVectors(at);

    const current = run.destinations.findIndex(([each]) => each === prefix);
    const shown = around(run.destinations, current, run.routers.length, byId("tables-part"), "destinations");
    fill(byId("tables"), ["To", ...run.routers], shown.map(([each, name]) =>
      row([name], this.standing(each, at), { current: each === prefix }, () => go(at, each))));
  }

  showHistory(at, prefix) {
    const { run, frames } = this;
    const ofStep = [...new Set([at, ...this.stops()])].filter((i) => frames[i].step === frames[at].step).sort((a, b) => a - b);
    const shown = around(ofStep, ofStep.indexOf(at), run.routers.length, byId("history-part"), "rounds");
    const heads = (round, time) => (run.isTextbook ? [round] : [round, time]);
    fill(byId("history"), [...heads("Round", "Time"), ...run.routers], [...this.standings(prefix, shown)].map((cells, n) => {
      const index = shown[n], { number, time } = frames[index];
      return row(heads(String(number), seconds(time)), cells, { current: index === at, later: index > at }, () => go(index));
    }));
  }

  showAnomalies(at, prefix) {
    const { frames } = this, { step } = frames[at];
    const when = (index) => `round ${frames[index].number}${frames[index].step === step ? "" : ` of step ${frames[index].step}`}`;
    const anomalies = this.anomalies.filter((t) => frames[t.from].step <= step && step <= (frames[t.until]?.step ?? step));
    anomalies.sort((a, b) => (b.destination === prefix) - (a.destination === prefix));
    const items = anomalies.slice(0, MOST_ANOMALIES).map((t) => {
      const what = t.phases.findLast(([frame]) => frame <= Math.max(at, t.from))[2] ?? t.what; // a hijack as it is now
      const span = `from ${when(t.from)} ${t.until in frames ? `to ${when(t.until)}` : "and never ends"}`;
      const button = make("button", "", `To ${this.names.get(t.destination)}: ${what}, ${span}`);
      button.onclick = () => go(t.from, t.destination);
      return make("li", classes({ anomaly: t.from <= at && at < t.until }), button);
    });
    if (anomalies.length > items.length) items.push(make("li", "", `And ${count(anomalies.length - items.length)} more.`));
    byId("anomalies").replaceChildren(...(items.length ? items : [make("li", "", "None in this step.")]));
  }

  // The textbook's table of each router: its own vector, and below it the last one from each neighbour.
  showVectors(at) {
    const { routers, destinations, vectors } = this.run, own = destinations.map(([prefix]) => this.standing(prefix, at));
    const places = routers.length <= ALL_VECTORS_UP_TO ? [...routers.keys()] : [byId("router").selectedIndex];
    byId("vectors").replaceChildren(...places.map((place) => {
      const kept = new Map();
      for (const [frame, neighbor, cost, ...news] of vectors[place].filter(([frame]) => frame <= at)) {
        const cells = kept.get(neighbor)?.cells ?? destinations.map(() => ({ text: "∞" }));
        for (let i = 0; i < news.length; i += 2) cells[news[i]] = { text: String(news[i + 1] ?? "∞"), changed: frame === at };
        if (cost === null) kept.delete(neighbor);
        else kept.set(neighbor, { cost, cells });
      }
      return make("div", "scroll", fill(make("table", ""), [`At ${routers[place]}`, "Link", ...destinations.map(([, name]) => name)], [
        row(["Its own", ""], own.map((cells) => cells[place])),
        ...[...kept].map(([neighbor, { cost, cells }]) => row([`From ${neighbor}`, String(cost)], cells)),
      ]));
    }));
  }
}
