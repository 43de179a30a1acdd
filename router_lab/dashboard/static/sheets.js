// A router's tables, and a link's.

import { badge, counted, html, table } from "./dom.js";
import { inFamily, ownerOf, planned, seen, state } from "./live.js";

const note = (text) => html("p", { class: "hint" }, text);

const routerName = ({ name, router_id: id }) => html("b", {}, ownerOf(id) ?? name ?? id);

function hop({ name, address, interface: port, tunnel }) {
  if (tunnel) {
    const forced = tunnel.forced_hop ? [", then ", routerName(tunnel.forced_hop)] : [];
    return html("div", { title: tunnel.address }, "tunnel to ", routerName(tunnel), ...forced);
  }
  return html(
    "div",
    { title: address ?? false },
    address ? html("b", {}, name ?? ownerOf(address) ?? address) : "",
    ` ${port}`,
  );
}

function protectedShare({ protection }) {
  const share = protection?.families[state.family];
  if (!share?.routes) return [];
  const why = protection.tunnels === "unavailable" ? " The kernel cannot make tunnels." : "";
  return [note(`${counted(share.protected)} of ${counted(share.routes)} learned routes are protected.${why}`)];
}

function neighbors(reply) {
  const rows = reply.data.map((n) => ({
    key: `${n.interface} ${n.ip_address} ${n.router_id} ${n.protocol}`,
    cells: [
      html("b", {}, n.name ?? ownerOf(n.ip_address) ?? n.router_id),
      n.router_id,
      n.ip_address,
      n.interface,
      [badge(n.state), n.protocol ? ` ${n.protocol}` : ""],
    ],
  }));
  return table(["Name", "Router id", "Address", "Interface", "State"], rows);
}

const prefixCell = (prefix, explain) =>
  explain
    ? html("button", { class: "plain", title: "Explain this route", click: () => explain(prefix) }, prefix)
    : prefix;

function sessions(all, buttonsOf) {
  const rows = all.map((session) => ({
    key: session.address,
    cells: [
      hop({ address: session.address, interface: ownerOf(session.address) ? session.address : "" }),
      session.as,
      [session.kind, session.relationship].filter(Boolean).join(", ") || null,
      [badge(session.state), session.problem ? html("div", { class: "refusal" }, session.problem) : ""],
      buttonsOf(session.address),
    ],
  }));
  return table(["Neighbour", "AS", "Session", "State", ""], rows);
}

function bgpPaths(reply, explain) {
  const rows = reply.data.map((path) => ({
    key: `${path.prefix} ${path.neighbor}`,
    cells: [
      prefixCell(path.prefix, explain),
      hop({ address: path.neighbor, interface: "" }),
      path.as_path || null,
      path.local_pref,
      path.is_best ? html("span", { class: "badge good" }, "best") : "",
    ],
  }));
  return table(["Prefix", "From", "AS path", "Local pref", "In use"], rows);
}

function routes(reply, explain) {
  const hasPaths = reply.data.some((route) => route.as_path);
  const rows = reply.data.map((route) => ({
    key: route.destination,
    cells: [
      prefixCell(route.destination, explain),
      route.metric,
      route.source,
      route.next_hops.map(hop),
      route.backup && hop(route.backup),
      ...(hasPaths ? [route.as_path || null] : []),
    ],
  }));
  return table(["Destination", "Metric", "Source", "Next hops", "Backup", ...(hasPaths ? ["AS path"] : [])], rows);
}

/** Each protocol's records have columns of their own. */
function databases(reply) {
  const protocols = [...new Set(reply.data.map((row) => row.protocol))];
  return protocols.flatMap((protocol) => [
    ...(protocols.length > 1 ? [note(protocol.toUpperCase())] : []),
    database(reply.data.filter((row) => row.protocol === protocol)),
  ]);
}

function database(records) {
  if (!("advertising_router" in records[0])) {
    const keys = Object.keys(records[0]).filter((key) => key !== "protocol");
    const cell = (value) =>
      Array.isArray(value) ? value.map((each) => ownerOf(each) ?? each).join(", ") : value;
    const heading = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");
    const rows = records.map((row) => ({ key: row[keys[0]], cells: keys.map((key) => cell(row[key])) }));
    return table(keys.map(heading), rows);
  }
  const rows = records.map((lsa) => ({
    key: [lsa.area, lsa.type, lsa.id, lsa.advertising_router].join(" "),
    cells: [
      lsa.area,
      lsa.type,
      lsa.id,
      html("b", {}, lsa.name ?? ownerOf(lsa.advertising_router) ?? lsa.advertising_router),
      `0x${lsa.sequence.toString(16)}`,
      lsa.age,
    ],
  }));
  return table(["Area", "Type", "Id", "From", "Sequence", "Age"], rows);
}

function tree(reply) {
  const lines = reply.text.split("\n").map((line) => html("div", { "data-key": line }, line || " "));
  return [html("pre", {}, lines), note(reply.note ?? "")];
}

export function nodeSheet(kind, reply, explain, buttonsOf) {
  if (kind === "spf") return tree(reply);
  const layout = { neighbors, bgp: bgpPaths, routing_table: routes, database: databases }[kind];
  return [
    ...(reply.sessions?.length ? [sessions(reply.sessions, buttonsOf)] : []),
    ...protectedShare(reply),
    ...[reply.data.length ? layout(reply, explain) : note(reply.message)].flat(),
    ...(reply.left_out ? [note(`${counted(reply.left_out)} more rows are left out.`)] : []),
    ...(reply.disagreements ?? []).map((d) =>
      html(
        "p",
        { class: "refusal" },
        `${ownerOf(d.ip_address) ?? d.ip_address} on ${d.interface} cannot be a neighbour: ${d.reason}`,
      ),
    ),
  ];
}

/** `buttonsOf(node)` gives the buttons of that node's port. */
export function linkSheet(link, buttonsOf) {
  const rows = Object.keys(link.nodes).map((name) => {
    const own = planned(name).interfaces.find((each) => each.link === link.name);
    const address = inFamily(own, "address").split("/")[0];
    const heard = (seen(name)?.neighbors ?? []).filter((n) => n.interface === own.name);
    const drops = seen(name)?.drops[own.name];
    const cells = [
      html("b", {}, name),
      [html("div", {}, own.name), html("div", {}, address)],
      [badge(inFamily(seen(name), "ends")?.[own.name] ?? "unknown"), drops ? html("div", { class: "refusal" }, drops) : ""],
      heard.map((n) =>
        html(
          "div",
          {},
          html("b", {}, n.name ?? ownerOf(n.ip_address) ?? n.ip_address),
          ` ${n.state} ${n.protocol ?? (n.ip_address.includes(":") ? "IPv6" : "")}`.trimEnd(),
        ),
      ),
      html("div", { class: "port" }, buttonsOf(name)),
    ];
    return { key: name, cells };
  });
  return [table(["Node", "Interface", "State", "Neighbours", link.kind === "switch" ? "Port" : ""], rows)];
}
