// Names come from the user's files, so they only ever go in as text.
"use strict";

const MOST_CELLS = 4000; // in one table; more would make each round slow to show

const byId = (id) => document.getElementById(id);
const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");
const seconds = (time) => `${time.toFixed(3)} s`;
const count = (number) => number.toLocaleString("en");

function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

// A cell is { text, ...flags }, and each flag that holds becomes a class.
function row(heads, cells, flags = {}, onClick = null) {
  const element = make("tr", classes({ ...flags, choice: onClick }),
    ...heads.map((head) => make("th", "", head)),
    ...cells.map(({ text, changed, anomaly, settled }) => make("td", classes({ changed, anomaly, settled }), text)));
  element.onclick = onClick;
  return element;
}

function fill(table, heads, rows) {
  table.replaceChildren(make("thead", "", row(heads, [])), make("tbody", "", ...rows));
  const current = table.querySelector(".current"), box = table.parentElement;
  if (current) box.scrollTop = current.offsetTop - box.clientHeight / 2;
  return table;
}

// As many of a table's items as fit, around the current one. The caption says so if some are left out.
function around(items, current, width, caption, noun) {
  const most = Math.min(200, Math.ceil(MOST_CELLS / width));
  const first = Math.max(0, Math.min(items.length - most, current - (most >> 1)));
  caption.textContent = items.length > most ? `Showing ${most} of ${count(items.length)} ${noun}, around the chosen one.` : "";
  return items.slice(first, first + most);
}
