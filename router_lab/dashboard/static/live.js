// The WebSocket, and the state that all parts of the page share.

import { byId, show } from "./dom.js";

export const state = {
  lab: null,
  absence: null,
  nodes: [],
  family: null, // the address family that is shown
  toggles: [],
  faults: { active: [], changing: [] },
  trace: null,
  chosen: null,
};

const LOST = "The connection to routerlab ui is lost. If it was started again, open its new address.";

const listeners = new Map();
const waiting = new Map();
const owners = new Map();
let socket;
let asked = 0;

export function on(keys, listener) {
  for (const key of keys.split(" ")) listeners.set(key, [...(listeners.get(key) ?? []), listener]);
}

export function set(key, value) {
  state[key] = value;
  for (const listener of listeners.get(key) ?? []) listener();
}

export const planned = (name) => state.lab.nodes.find((node) => node.name === name);
export const seen = (name) => state.nodes.find((node) => node.name === name);

/** The value for the family that is shown: of "subnet" or of "subnet6", for example. */
export const inFamily = (holder, key) => holder?.[state.family === "ipv6" ? `${key}6` : key];

/** Who has this address. RIP and other daemons tell no names, and packets hold only addresses. */
export const ownerOf = (address) => owners.get(address);

on("lab", () => {
  state.family = state.lab.families[0];
  for (const { name, router_id, loopback, loopback6, interfaces } of state.lab.nodes) {
    const ofPorts = interfaces.flatMap((own) => [own.address, own.address6, own.link_local]);
    for (const address of [router_id, loopback, loopback6, ...ofPorts]) {
      if (address) owners.set(address.split("/")[0], name);
    }
  }
});

export function ask(question) {
  return new Promise((resolve, reject) => {
    if (socket.readyState !== WebSocket.OPEN) throw new Error(LOST);
    waiting.set(++asked, { resolve, reject });
    socket.send(JSON.stringify({ id: asked, ...question }));
  });
}

export function warn(text) {
  show(byId("alert"), text);
  byId("alert").hidden = !text;
}

/** Asks for something to be done, and shows why if it is not. */
export function request(question) {
  warn("");
  return ask(question).catch((error) => warn(error.message));
}

export function connect() {
  socket = new WebSocket(new URL("live", document.baseURI).href.replace("http", "ws"));
  socket.onopen = () => {
    document.body.classList.remove("stale");
    warn("");
  };
  socket.onmessage = ({ data }) => {
    const { id, answer, error, ...news } = JSON.parse(data);
    if (error !== undefined) waiting.get(id)?.reject(new Error(error));
    else waiting.get(id)?.resolve(answer);
    waiting.delete(id);
    for (const [key, value] of Object.entries(news)) if (key !== "lab" || !state.lab) set(key, value);
  };
  socket.onclose = () => {
    for (const { reject } of waiting.values()) reject(new Error(LOST));
    waiting.clear();
    document.body.classList.add("stale");
    warn(LOST);
    setTimeout(connect, 2000);
  };
}
