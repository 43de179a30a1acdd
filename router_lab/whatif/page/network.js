// Unpacks what data.py wrote, and follows the next hops. It decides no route, load or loss itself.
"use strict";

async function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function fromSteps(steps) {
  let sum = 0;
  return steps.map((step) => (sum += step));
}

function append(map, key, value) {
  if (!map.has(key)) map.set(key, []);
  map.get(key).push(value);
}

// The network in one address family under one failure. Nodes and interfaces are numbers.
class Network {
  #hops = new Map(); // by target
  #tables = new Map();

  constructor(data, family, number, healthy = null) {
    const { ends, costs, hops, lost } = data.families[family];
    Object.assign(this, { data, family, number, ends, costs, healthy, failure: data.failures[number] });
    this.elements = this.failure.elements.map((each) => data.elements[each]);
    this.off = new Set(this.elements.flatMap((each) => each.off));
    this.lost = lost[number].map(([cause, steps]) => [cause, fromSteps(steps)]);
    this.width = ends.length + 1;
    const square = this.width ** 2;
    for (const hop of [number, ...this.failure.parts].flatMap((each) => fromSteps(hops[each]))) {
      const target = Math.floor(hop / square);
      if (!this.#hops.has(target)) this.#hops.set(target, new Set(healthy?.#hops.get(target)));
      if (!this.#hops.get(target).delete(hop % square)) this.#hops.get(target).add(hop % square);
    }
  }

  // Each node's next hops: the interface that sends, and the one that receives and its node, if one answers.
  #table(target) {
    if (this.healthy && !this.#hops.has(target)) return this.healthy.#table(target);
    if (!this.#tables.has(target)) {
      const table = new Map();
      for (const hop of [...(this.#hops.get(target) ?? [])].sort((a, b) => a - b)) {
        const sender = Math.floor(hop / this.width), receiver = (hop % this.width) - 1;
        append(table, this.ends[sender][0], { hop, sender, receiver, node: this.ends[receiver]?.[0] });
      }
      this.#tables.set(target, table);
    }
    return this.#tables.get(target);
  }

  #onward(node, source, target) {
    return (node !== target && (node === source || this.data.forwards[node]) && this.#table(target).get(node)) || [];
  }

  isDown(...nodes) {
    return nodes.some((node) => this.off.has(this.data.nodes[node]));
  }

  // Why the flow does not arrive. Under a failure this is known only of those that it cuts off.
  cause(source, target) {
    const place = source * this.data.nodes.length + target;
    return this.lost.find(([, bounds]) => bounds.findLastIndex((bound) => bound <= place) % 2 === 0)?.[0];
  }

  // The flows that arrive in the healthy network, and not here.
  *cutOff() {
    const size = this.data.nodes.length;
    for (const [cause, bounds] of this.lost)
      for (let run = 0; run < bounds.length; run += 2)
        for (let place = bounds[run]; place < bounds[run + 1]; place++)
          yield { source: Math.floor(place / size), target: place % size, cause };
  }

  // The flows that still arrive by other paths, with the cost and the hops of the longest, before and now.
  *moved() {
    const size = this.data.nodes.length, lost = new Set();
    for (const { source, target } of [...this.cutOff(), ...this.healthy.cutOff()]) lost.add(source * size + target);
    for (const target of this.#hops.keys()) {
      const [before, now] = [this.healthy, this].map((each) => each.#lengths(target));
      for (let source = 0; source < size; source++)
        if (source !== target && !lost.has(source * size + target) && !this.isDown(source, target) && now(source).differs)
          yield { source, target, before: before(source), now: now(source) };
    }
  }

  // For flows that arrive on all their paths, which therefore hold no loop.
  #lengths(target) {
    const known = new Map([[target, { cost: 0, hops: 0, differs: false }]]);
    const hopsOf = (network, node) => network.#table(target).get(node) ?? [];
    const length = (node) => {
      if (!known.has(node)) {
        const [own, usual] = [this, this.healthy ?? this].map((each) => hopsOf(each, node));
        const found = { cost: 0, hops: 0, differs: own.length !== usual.length };
        own.forEach(({ hop, sender, node: next }, index) => {
          const rest = length(next);
          found.cost = Math.max(found.cost, rest.cost + this.costs[sender]);
          found.hops = Math.max(found.hops, rest.hops + 1);
          found.differs ||= rest.differs || hop !== usual[index].hop;
        });
        known.set(node, found);
      }
      return known.get(node);
    };
    return length;
  }

  // The flow's equal paths, each as its next hops, until it arrives, dies or loops.
  *paths(source, target, path = []) {
    const here = path.length ? path.at(-1).node : source;
    const hasLooped = path.some(({ sender }) => this.ends[sender][0] === here);
    const onward = hasLooped ? [] : this.#onward(here, source, target);
    if (!onward.length) yield path;
    for (const hop of onward) yield* this.paths(source, target, [...path, hop]);
  }

  // The interfaces that any of those paths crosses.
  crossed(source, target) {
    const nodes = new Set([source]), ends = new Set();
    for (const node of nodes)
      for (const { sender, receiver, node: next } of this.#onward(node, source, target)) {
        ends.add(sender);
        if (receiver >= 0) ends.add(receiver), nodes.add(next);
      }
    return [...ends].map((end) => this.ends[end]);
  }

  // What each interface sends. Only the first family carries the demands.
  loads() {
    const { bits, capacities, stated, directions } = this.data.traffic;
    const summed = [...new Set([0, this.number, ...this.failure.parts])];
    return this.data.families[0].ends.map((end, place) => {
      const mbps = summed.reduce((sum, each) => sum + bits[each][place], 0) / 1e6;
      const percent = Math.round((1e8 * mbps) / capacities[place]) / 1e6;
      return { end, mbps, percent, usual: bits[0][place] / 1e6, isStated: stated[place], direction: directions[place] };
    });
  }
}
