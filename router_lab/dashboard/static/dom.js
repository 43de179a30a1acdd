// Makes elements. Every string becomes a text node or an attribute, so no name is ever read as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "click") element.onclick = value;
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children.flat());
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const option = (value, words = value) => html("option", { value }, words);

const tableRow = ({ key, cells }) =>
  html(
    "tr",
    { "data-key": key },
    cells.map((cell) => html("td", {}, cell ?? "–")),
  );

/** Each row is `{key, cells}`. */
export const table = (headings, rows) =>
  html(
    "table",
    {},
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headings.map((heading) => html("th", { scope: "col" }, heading)),
      ),
    ),
    html("tbody", {}, rows.map(tableRow)),
  );

export const counted = (number) => number.toLocaleString("en");

const TONES = {
  good: ["up", "adjacent", "Full", "2-Way", "Up", "Established"],
  bad: ["down", "no carrier", "Down", "Idle"],
};

export const toneOf = (state) => Object.keys(TONES).find((tone) => TONES[tone].includes(state)) ?? "fair";

export const badge = (state) => html("span", { class: `badge ${toneOf(state)}` }, state);

/**
 * Gives an element this content, and touches only what differs, so that the focus and selected text stay.
 * A child's `data-key` says which of the present ones it is; those with none are matched in their order.
 */
export function show(element, ...children) {
  const wanted = children.flat().map((child) => (child instanceof Node ? child : new Text(child)));
  const keyOf = (node) => `${node.nodeName} ${node.dataset?.key}`;
  const present = new Map();
  for (const node of element.childNodes) present.set(keyOf(node), [...(present.get(keyOf(node)) ?? []), node]);
  const kept = wanted.map((fresh) => update(present.get(keyOf(fresh))?.shift(), fresh));
  for (const node of [...present.values()].flat()) node.remove();
  let next = element.firstChild;
  for (const node of kept) {
    if (node === next) next = node.nextSibling;
    else element.insertBefore(node, next);
  }
}

/** Makes a node like a fresh one, and returns the one that is to be shown. */
function update(node, fresh) {
  if (!node || node === fresh) return fresh;
  if (node instanceof Element) {
    for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
    for (const { name, value } of fresh.attributes)
      if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    node.onclick = fresh.onclick;
    show(node, [...fresh.childNodes]);
  } else if (node.data !== fresh.data) {
    // In this order, a selection of the old text becomes one of the new.
    node.insertData(0, fresh.data);
    node.deleteData(fresh.length, node.length);
  }
  return node;
}
