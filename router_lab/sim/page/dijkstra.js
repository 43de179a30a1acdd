// The view that steps through Dijkstra's table, on the map that a router has at the end of a step.

class Dijkstra {
  constructor(rounds, step, table) {
    this.routers = rounds.run.routers;
    this.faults = rounds.frames.findLast((frame) => frame.step === step).faults;
    this.table = table;
  }

  static title({ router, area }) {
    return `Dijkstra at ${router}${area === null ? "" : `, area ${area}`}`;
  }

  stops() {
    return [...this.table.rows.keys()];
  }

  // How each of these routers stands after a row.
  cells(index, routers) {
    const { rows } = this.table, candidates = (each) => new Map(Object.entries(each?.candidates ?? {}));
    const settled = new Map(rows.slice(0, index + 1).map((each) => [each.settled, each]));
    const now = candidates(rows[index]), before = candidates(rows[index - 1]);
    return routers.map((router) => {
      const way = settled.get(router) ?? now.get(router), distance = way ? String(way.distance) : "∞";
      const isEarlier = settled.has(router) && way !== rows[index];
      return {
        router,
        distance,
        text: isEarlier ? "" : distance + (way?.previous.length ? `, ${way.previous.join("+")}` : ""),
        changed: now.has(router) && JSON.stringify(way) !== JSON.stringify(before.get(router)),
        settled: way === rows[index],
        good: settled.has(router),
        interfaces: [],
      };
    });
  }

  show(at) {
    const { rows } = this.table, { settled, distance, next_hops: hops } = rows[at];
    byId("where").textContent = at
      ? `Row ${at}: ${settled} is the nearest that is left. It is settled at ${distance}, with next hop ${hops.join(", ")}.`
      : `Row 0: ${settled} is at 0 from itself, and its neighbours are as far as their links cost.`;
    showFaults(this.faults);
    const tree = rows.slice(0, at + 1).flatMap((each) => each.links.flatMap((link) =>
      [...byId(`link-${link}`).querySelectorAll(".end")].filter((end) => [each.settled, ...each.previous].includes(end.dataset.node))));
    showHighlights(this.cells(at, this.routers), tree);

    const onMap = new Set(rows.slice(1).map((each) => each.settled)), others = this.routers.filter((name) => onMap.has(name));
    const shown = around(this.stops(), at, others.length + 1, byId("dijkstra-part"), "rows");
    fill(byId("dijkstra"), ["Row", "Settled", "Next hop", ...others], shown.map((index) =>
      row([String(index), rows[index].settled, rows[index].next_hops.join(", ")], this.cells(index, others),
        { current: index === at, later: index > at }, () => go(index))));
  }
}
