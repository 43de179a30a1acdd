// A router's tables, and a link's.

import { badge, html, table } from "./dom.js";
import { ownerOf, planned, seen } from "./live.js";

const note = (text) => html("p", { class: "hint" }, text);

const hop = ({ name, address, interface: port }) =>
  html(
    "div",
    { title: address ?? false },
    address ? html("b", {}, name ?? ownerOf(address) ?? address) : "",
    ` ${port}`,
  );

function neighbors(reply) {
  const rows = reply.data.map((n) => [
    html("b", {}, n.name ?? ownerOf(n.ip_address) ?? n.router_id),
    n.router_id,
    n.ip_address,
    n.interface,
    badge(n.state),
  ]);
  return table(["Name", "Router id", "Address", "Interface", "State"], rows);
}

function routes(reply, explain) {
  const rows = reply.data.map((route) => [
    explain
      ? html(
          "button",
          { class: "plain", title: "Explain this route", click: () => explain(route.destination) },
          route.destination,
        )
      : route.destination,
    route.metric,
    route.source,
    route.next_hops.map(hop),
    route.backup && hop(route.backup),
  ]);
  return table(["Destination", "Metric", "Source", "Next hops", "Backup"], rows);
}

function database(reply) {
  if (!("advertising_router" in reply.data[0])) {
    const keys = Object.keys(reply.data[0]);
    const cell = (value) =>
      Array.isArray(value) ? value.map((each) => ownerOf(each) ?? each).join(", ") : value;
    const heading = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");
    return table(
      keys.map(heading),
      reply.data.map((row) => keys.map((key) => cell(row[key]))),
    );
  }
  const rows = reply.data.map((lsa) => [
    lsa.area,
    lsa.type,
    lsa.id,
    html("b", {}, lsa.name ?? ownerOf(lsa.advertising_router) ?? lsa.advertising_router),
    `0x${lsa.sequence.toString(16)}`,
    lsa.age,
  ]);
  return table(["Area", "Type", "Id", "From", "Sequence", "Age"], rows);
}

export function nodeSheet(kind, reply, explain) {
  if (kind === "spf") return [html("pre", {}, reply.text), note(reply.note ?? "")];
  const layout = { neighbors, routing_table: routes, database }[kind];
  return [
    reply.data.length ? layout(reply, explain) : note(reply.message),
    ...(reply.left_out ? [note(`${reply.left_out.toLocaleString("en")} more rows are left out.`)] : []),
    ...(reply.disagreements ?? []).map((d) =>
      html(
        "p",
        { class: "refusal" },
        `${ownerOf(d.ip_address) ?? d.ip_address} on ${d.interface} cannot be a neighbour: ${d.reason}`,
      ),
    ),
  ];
}

export function linkSheet(link) {
  const rows = Object.entries(link.nodes).map(([name, address]) => {
    const own = planned(name).interfaces.find((each) => each.link === link.name);
    const heard = (seen(name)?.neighbors ?? []).filter((n) => n.interface === own.name);
    return [
      html("b", {}, name),
      own.name,
      address,
      badge(seen(name)?.ends[own.name] ?? "unknown"),
      heard.map((n) =>
        html("div", {}, html("b", {}, n.name ?? ownerOf(n.ip_address) ?? n.ip_address), ` ${n.state}`),
      ),
    ];
  });
  return [table(["Node", "Interface", "Address", "State", "Neighbours"], rows)];
}
