"""Replies as text for people."""

import json
import textwrap
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import tomli_w

from router_agent.control.columns import Row, aligned, printable, table

_PROSE_WIDTH = 72
_DEEPEST_INDENT = 40  # levels of a tree


def render(command: str, reply: Row) -> str:
    data = reply["data"]
    if not data or command == "send":
        return "\n".join([*map(printable, reply["message"].split("\n")), *_disagreements(reply)])
    note = ["", *textwrap.wrap(reply["note"], _PROSE_WIDTH)] if reply.get("note") else []
    return "\n".join([*_LAYOUTS.get(command, table)(data), *note, *_share(reply), *_disagreements(reply)])


def _disagreements(reply: Row) -> Iterator[str]:
    if found := reply.get("disagreements"):
        yield from ("", "Heard, but cannot become neighbours:")
        for each in found:
            place = f" on {each['interface']}" if each["interface"] else ""
            yield printable(f"  {each['ip_address']}{place}: {each['reason']}")


def _share(reply: Row) -> Iterator[str]:
    if not (protection := reply.get("protection")):
        return
    yield ""
    for family, counts in protection["families"].items():
        if routes := counts["routes"]:
            share = f"{counts['protected']} of {routes} {family.replace('ip', 'IP')} routes"
            yield f"Protected: {share} ({100 * counts['protected'] // routes} %), connected ones aside."
    cause = f": {protection['problem']}" if protection["problem"] else ""
    yield f"Tunnels are {protection['tunnels']}{cause}."


def _tunnel(tunnel: Row) -> str:
    forced = tunnel["forced_hop"]
    onward = f", then to {forced['name'] or forced['router_id']}" if forced else ""
    return f"tunnel to {tunnel['name'] or tunnel['address']}{onward}"


def _hop(hop: Row) -> str:
    if "tunnel" in hop:
        return _tunnel(hop["tunnel"])
    if hop["address"] is None:
        return f"on {hop['interface']}"
    return f"{hop['name'] or ''} {hop['address']} on {hop['interface']}".lstrip()


def _routes(routes: Sequence[Row]) -> Iterator[str]:
    rows = [
        {
            **route,
            "next_hops": [*map(_hop, route["next_hops"])],
            "backup": route["backup"] and _hop(route["backup"]),
        }
        for route in routes
    ]
    return table(rows, ("destination", "metric", "source", "next_hops", "backup"))


def _protection(rows: Sequence[Row]) -> Iterator[str]:
    shown = [
        {**row, "backup": row["backup"] and _hop(row["backup"]), "in_use": row["backup"] and row["is_in_use"]}
        for row in rows
    ]
    return table(shown, ("destination", "source", "kind", "backup", "protects", "in_use"))


def _neighbors(rows: Sequence[Row]) -> Iterator[str]:
    return table(rows, ("name", "router_id", "ip_address", "interface", "state"))


def _interfaces(rows: Sequence[Row]) -> Iterator[str]:
    lists = ["addresses", "peers"] if any("peers" in row for row in rows) else ["addresses"]
    first = dict.fromkeys(["name", *lists])
    return table([{**first, **row} | {key: printable(row.get(key, [])) for key in lists} for row in rows])


def _fields(fields: Row) -> Iterator[str]:
    return aligned((key.replace("_", " "), value) for key, value in fields.items())


def _counters(parts: Mapping[str, Row]) -> Iterator[str]:
    return aligned(
        (part, *counter) for part, counters in parts.items() for counter in sorted(counters.items())
    )


def _database(records: Sequence[Row]) -> Iterator[str]:
    def shown(record: Row) -> Row:
        row = dict(record)
        for key in row.keys() & {"sequence", "checksum"}:  # as every router prints them
            row[key] = f"{row[key]:#06x}"
        if "advertising_router" in row and (name := row.pop("name", None)):
            row["advertising_router"] += f" {name}"
        if isinstance(body := row.get("body"), dict) and "prefix" in body:  # OSPFv3's ids do not tell it
            row["prefix"] = body["prefix"]
        return row

    return table(list(map(shown, records)))


def _toml(settings: Row) -> Iterator[str]:
    def stated(table: Row) -> Row:
        return {key: value for key, value in table.items() if value not in (None, [])}

    if "key_id" in settings["security"]:
        yield "# The keys are not shown."
    yield from tomli_w.dumps(json.loads(json.dumps(settings), object_hook=stated)).splitlines()


def _by_protocol(layout: Callable[[list[Row]], Iterable[str]], rows: Sequence[Row]) -> Iterator[str]:
    """Each protocol's rows have their own columns, so they are laid out apart."""
    parts = [(protocol, list(part)) for protocol, part in groupby(rows, key=lambda row: row.get("protocol"))]
    for index, (protocol, part) in enumerate(parts):
        yield from [""] * bool(index) + [f"Protocol {protocol}"] * (len(parts) > 1)
        yield from layout([{key: value for key, value in row.items() if key != "protocol"} for row in part])


def _by_area(layout: Callable[[list[Row]], Iterable[str]], rows: Sequence[Row]) -> Iterator[str]:
    for index, (area, part) in enumerate(groupby(rows, key=lambda row: row["area"])):
        yield from [""] * bool(index) + [f"Area {area}"] * bool(area)
        yield from layout(list(part))


def _adjacency(links: list[Row]) -> Iterator[str]:
    def ends(group: Iterable[Row]) -> list[str]:
        return [link["to"] + (f" ({link['cost']})" if link["cost"] else "") for link in group]

    starts = groupby(links, key=lambda link: link["from"])
    return aligned([("FROM", "TO (COST)"), *((start, ends(group)) for start, group in starts)])


def _tree(branches: list[Row]) -> Iterator[str]:
    names = {branch["id"]: branch["name"] for branch in branches}
    children: defaultdict[str, list[Row]] = defaultdict(list)
    for branch in branches[1:]:
        children[branch["parents"][0]].append(branch)
    rows = [("TREE", "COST", "ALSO BY")]
    waiting = [(branches[0], "", "")]
    while waiting:
        branch, twig, indent = waiting.pop()
        also_by = ", ".join(names[parent] for parent in branch["parents"][1:])
        rows.append((twig + branch["name"], branch["cost"], also_by or " "))
        indent = indent[-3 * _DEEPEST_INDENT :]
        for index, child in enumerate(reversed(children[branch["id"]])):
            twig, below = ("├─ ", "│  ") if index else ("└─ ", "   ")
            waiting.append((child, indent + twig, indent + below))
    return aligned(rows if any(row[2].strip() for row in rows[1:]) else [row[:2] for row in rows])


def _explanation(data: Row) -> Iterator[str]:
    def steps(path: Row) -> str:
        return str(data["router"]) + "".join(f" -({step['cost']})-> {step['to']}" for step in path["steps"])

    def role(path: Row) -> str:
        if path["is_backup"]:
            return "backup" if path["role"] == "other" else f"{path['role']}, backup"
        return str(path["role"])

    follower = data["address"] or "No address"
    yield f"{follower} follows {data['destination']}: {data['source']}, metric {data['metric']}"
    for path in data["paths"]:
        cost = "" if path["cost"] is None else f", cost {path['cost']}"
        yield from ("", printable(f"{role(path).capitalize()}{cost}: {_hop(path['next_hop'])}"))
        yield from [printable(f"  {steps(path)}")] if path["steps"] else ()
    yield ""
    for reason in data["reasons"]:
        yield from textwrap.wrap(printable(reason), _PROSE_WIDTH)


def _bgp_summary(rows: Sequence[Row]) -> Iterator[str]:
    yield from table(
        rows, ("address", "name", "as", "relationship", "state", "up_seconds", "received", "advertised")
    )
    if down := [row for row in rows if row["problem"]]:
        yield from ("", "Down:", *(printable(f"  {row['address']}: {row['problem']}") for row in down))


def _bgp_neighbors(rows: Sequence[Row]) -> Iterator[str]:
    for index, row in enumerate(rows):
        yield from [""] * bool(index)
        yield from _fields({key: value for key, value in row.items() if value is not None})


def _bgp_routes(rows: Sequence[Row]) -> Iterator[str]:
    return table(rows, ("destination", "role", "next_hop", "local_pref", "med", "origin", "as_path"))


def _bgp_prefix(data: Row) -> Iterator[str]:
    yield f"{data['destination']}, advertised to {', '.join(data['advertised_to']) or 'nobody'}"
    for path in data["paths"]:
        sender = f", from {path['neighbor']}" if path["neighbor"] else ""
        yield from ("", f"{path['role'].capitalize()}{sender}: {path['reason']}")
        told = "destination", "role", "neighbor", "reason"
        shown = {key: value for key, value in path.items() if key not in told and value not in (None, "", [])}
        yield from (f"  {line}" for line in _fields(shown))


def _clock(seconds: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(seconds))


def _messages(messages: Sequence[Row]) -> Iterator[str]:
    return table([{**row, "time": _clock(row["time"])} for row in messages], ("time", "from", "text"))


def event_text(event: Row) -> str:
    return printable(f"{event['from']}: {event['text']}" if event["kind"] == "message" else event["text"])


def _event(event: Row) -> Iterator[str]:
    when = f"{_clock(event['time'])}.{int(event['time'] % 1 * 1000):03}"
    yield f"{when}  {event.get('direction', event['kind']):7}  {event_text(event)}"


_LAYOUTS: Mapping[str, Callable[[Any], Iterable[str]]] = {
    "status": _fields,
    "config": _toml,
    "interfaces": partial(_by_protocol, _interfaces),
    "neighbors": _neighbors,
    "neighbors_of": _neighbors,
    "adjacency": partial(_by_protocol, partial(_by_area, _adjacency)),
    "database": partial(_by_protocol, _database),
    "spf": partial(_by_protocol, partial(_by_area, _tree)),
    "routing_table": _routes,
    "protection": _protection,
    "explain": _explanation,
    "bgp_summary": _bgp_summary,
    "bgp_neighbors": _bgp_neighbors,
    "bgp_routes": _bgp_routes,
    "bgp_prefix": _bgp_prefix,
    "counters": _counters,
    "metrics": str.splitlines,
    "messages": _messages,
    "event": _event,
    "help": aligned,
}
