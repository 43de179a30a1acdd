// Makes elements. Every string becomes a text node or an attribute, so no name is ever read as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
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
    html(
      "tbody",
      {},
      rows.map((row) =>
        html(
          "tr",
          {},
          row.map((cell) => html("td", {}, cell ?? "–")),
        ),
      ),
    ),
  );

const TONES = {
  good: ["up", "adjacent", "Full", "2-Way", "Up"],
  bad: ["down", "no carrier", "Down"],
};

export const toneOf = (state) => Object.keys(TONES).find((tone) => TONES[tone].includes(state)) ?? "fair";

export const badge = (state) => html("span", { class: `badge ${toneOf(state)}` }, state);

/** Leaves equal content alone, which keeps the focus and spares a screen reader. */
export function show(element, ...children) {
  const fresh = element.cloneNode();
  fresh.append(...children.flat());
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}
