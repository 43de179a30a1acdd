"""Seeded random topologies with one IGP and one area, or with none, as the data of a topology file."""

from random import Random

COSTS = [1, 1, 1, 2, 3, 7]  # few, so that ties are many
PROTOCOLS = ["ospf", "rip", "isis", "ospf", "gossip", "none"]


def random_flat(seed):
    """With switches, clients, VRRP, static routes that fight the IGP, and externals that cover nodes."""
    chance, protocol = Random(seed), PROTOCOLS[seed % len(PROTOCOLS)]
    routers = [f"R{n}" for n in range(1, chance.randint(4, 8) + 1)]
    nodes = {name: _router(chance, protocol) for name in routers}
    groups = [[name, chance.choice(routers[:place])] for place, name in enumerate(routers) if place]
    groups += [chance.sample(routers, chance.choice([2, 2, 2, 3])) for _ in range(chance.randint(1, 4))]
    links = [_link(chance, group) for group in groups]
    if protocol != "none" and chance.random() < 0.4:  # a router behind static routes
        nodes["S"] = {"protocol": "none", "routes": [{"to": "0.0.0.0/0", "via": f"10.0.{len(links) + 1}.2"}]}
        links.append({"nodes": {"S": {}, chance.choice(routers): {}}, "routed": chance.random() < 0.5})
    for client in ("C1", "C2")[: chance.randint(0, 2)]:
        nodes[client] = {"role": "client"}
        for _ in range(chance.choice([1, 1, 1, 2])):
            lan = _link(chance, chance.sample(routers, chance.randint(1, 2)))
            lan["nodes"][client] = {}
            links.append(
                lan | ({"gateway": "vrrp"} if len(lan["nodes"]) > 2 and chance.random() < 0.6 else {})
            )
    for number, link in enumerate(links, 1):
        link["subnet"] = f"10.0.{number}.0/24"
        for place, end in enumerate(link["nodes"].values(), 1):
            end["address"] = f"10.0.{number}.{place}/24"
    for name in routers:
        for _ in range(chance.choice([0, 0, 0, 1, 2]) + 2 * (protocol == "none")):
            _add_static_route(chance, name, nodes, links)
    _keep_floating_routes_apart(nodes, protocol)
    daemon = {"daemon": "frr"} if protocol == "isis" else {}
    return {"protocol": protocol, "nodes": nodes, "links": links} | daemon


def _keep_floating_routes_apart(nodes, protocol):
    """A plan is refused if a floating route that is redistributed could never give way."""
    offered = set()
    for node in nodes.values():
        if "static" in node.get("agent", {}).get("redistribute", ()):
            for route in (each for each in node.get("routes", ()) if each["distance"] == 200):
                if protocol != "ospf" or node["daemon"] != "agent" or route["to"] in offered:
                    node["agent"]["redistribute"] = []
                offered.add(route["to"])


def _link(chance, names):
    cost = chance.choice(COSTS)
    ends = {name: {"cost": chance.choice([cost] * 12 + COSTS)} for name in names}
    return {"nodes": ends} | ({"cable": False} if chance.random() < 0.2 else {})


def _router(chance, protocol):
    agent = {"default_originate": chance.random() < 0.15}
    agent["redistribute"] = chance.choice([[], [], ["static"], ["static", "connected"]])
    if protocol == "ospf":
        agent["ospf"] = {"external_type": chance.choice([1, 2]), "external_metric": chance.choice([19, 20])}
        return {"agent": agent, "daemon": chance.choice(["agent"] * 4 + ["frr", "bird"])}
    if protocol == "rip":
        agent["rip"] = {"metric": chance.choice(["hops", "cost"]), "infinity": chance.choice([5, 8, 16, 16])}
    return {"agent": agent}


def _add_static_route(chance, name, nodes, links):
    prefixes = ["0.0.0.0/0", "10.255.0.0/30", "10.0.0.0/8", f"10.255.0.{chance.randint(1, 8)}/32"]
    ends = [(other, end) for link in links if name in link["nodes"] for other, end in link["nodes"].items()]
    via = chance.choice([end["address"].partition("/")[0] for other, end in ends if other != name])
    route = {"to": chance.choice([*prefixes, links[-1]["subnet"]]), "distance": chance.choice([1, 1, 5, 200])}
    known = nodes[name].setdefault("routes", [])
    is_own = any(link["subnet"] == route["to"] and name in link["nodes"] for link in links)
    if not is_own and route["to"] != f"10.255.0.{name[1:]}/32":
        twins = [each for each in known if (each["to"], each["distance"]) == (route["to"], route["distance"])]
        if not twins and chance.random() < 0.15:
            known.append(route)
        elif all(each.get("via", via) != via for each in twins):
            known.append(route | {"via": via})
