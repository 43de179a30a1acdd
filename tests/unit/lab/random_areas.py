"""Seeded random OSPF topologies of several areas, as the data of a topology file."""

from random import Random

COSTS = [1, 1, 2, 3, 5, 10]  # few, so that ties are many
OUTSIDE = ["203.0.113.0/24", "198.51.100.0/24"]


def random_topology(seed):
    chance = Random(seed)
    routers = [f"R{n}" for n in range(1, chance.randint(4, 6) + 1)]
    inner = chance.sample(routers, len(routers))
    backbone = [inner.pop() for _ in range(chance.randint(2, min(4, len(routers) - 1)))]
    members = {
        area: chance.sample(backbone, chance.choice([1, 2, 2])) for area in range(1, chance.randint(2, 4))
    }
    for name in inner:  # now and then in two areas, but not in the backbone
        for area in chance.sample(sorted(members), min(len(members), chance.choice([1, 1, 1, 2]))):
            members[area].append(name)
    links = [link for area, names in {0: backbone, **members}.items() for link in _links(chance, area, names)]
    stubs = [
        {"id": area, "stub": True, "summary": chance.random() < 0.5, "default_cost": chance.choice(COSTS)}
        for area in members
        if chance.random() < 0.4
    ]
    nodes = {name: _router(chance) for name in routers}
    for name in chance.sample(routers, 2):  # a LAN with nobody else on it, inside OSPF or outside
        area = chance.choice([link["area"] for link in links if name in link["nodes"]])
        links.append({"nodes": [name], "area": area, "routed": chance.random() < 0.5})
    agent = {"ospf": {"areas": stubs}, "bfd": {"enabled": chance.random() < 0.7}}
    return {"agent": agent, "nodes": nodes, "links": links}


def random_area_kinds(seed):
    """The same with NSSAs, ranges, virtual links, unnumbered links and conditional default routes."""
    topology, chance = random_topology(seed), Random(-seed)
    nodes, links, areas = topology["nodes"], topology["links"], topology["agent"]["ospf"]["areas"]
    members, joined = {}, []
    for link in links:
        if len(link["nodes"]) > 1:
            members.setdefault(link["area"], set()).update(link["nodes"])
        if len(link["nodes"]) == 2 and "network" not in link and chance.random() < 0.25:
            link["unnumbered"] = True
    for closed in (area for area in areas if chance.random() < 0.7):
        closed |= {"stub": False, "nssa": True, "summary": chance.random() < 0.7}
    for area in sorted(members.keys() - {0, *(each["id"] for each in areas)}):
        if chance.random() < 0.3:
            areas.append({"id": area, "nssa": True})
        elif chance.random() < 0.7:
            ends = chance.sample(sorted(members[area]), 2)
            for link in links:
                if link["area"] == area and not {*ends}.isdisjoint(link["nodes"]):
                    link.pop("unnumbered", None)  # RFC 2328 §15
            is_new, joined = {*ends} not in joined, [*joined, {*ends}]
            for own, far in (ends, ends[::-1]) if is_new else ():
                virtual = {"area": area, "router_id": f"10.255.0.{far[1:]}"}
                nodes[own]["agent"]["ospf"].setdefault("virtual_links", []).append(virtual)
    for area in (area for area in sorted(members) if chance.random() < 0.4):
        if not any(each["id"] == area for each in areas):
            areas.append({"id": area})
        next(each for each in areas if each["id"] == area)["ranges"] = [f"10.{area + 10}.0.0/16"]
    for number, link in enumerate(links):
        link |= {} if "unnumbered" in link else {"subnet": f"10.{link['area'] + 10}.{number}.0/24"}
    for node in (node for node in nodes.values() if node["agent"]["default_originate"]):
        node["agent"]["default_originate_always"] = chance.random() < 0.5
        node["routes"] = node.get("routes", []) + [{"to": "0.0.0.0/0"}] * chance.randint(0, 1)
    return topology


def _links(chance, area, names):
    """A tree, and then chords, parallel links and switches."""
    names = chance.sample(names, len(names))
    groups = [[name, chance.choice(names[:place])] for place, name in enumerate(names) if place]
    for _ in range(chance.randint(0, 2) if groups else 0):
        groups.append(chance.sample(names, min(len(names), chance.choice([2, 2, 3, 4]))))
    return [_link(chance, area, group) for group in groups or [names]]


def _link(chance, area, names):
    cost = chance.choice(COSTS)
    ends = {name: {"cost": chance.choice([cost] * 8 + COSTS)} for name in names}
    link = {"nodes": ends, "area": area}
    if len(names) > 2 or (len(names) == 2 and chance.random() < 0.25):
        link |= {"network": chance.choice(["broadcast"] * 4 + ["point-to-multipoint"]), "cable": False}
        for name in names[1:]:
            ends[name]["priority"] = chance.choice([0, 0, 1, 2])
    return link


def _router(chance):
    ospf = {"external_type": chance.choice([1, 2]), "external_metric": chance.choice([19, 20, 20])}
    agent = {"ospf": ospf, "default_originate": chance.random() < 0.2}
    if chance.random() < 0.7:
        return {"agent": agent}
    routes = [{"to": prefix} for prefix in chance.sample(OUTSIDE, chance.randint(1, 2))]
    return {"agent": agent | {"redistribute": ["static", "connected"]}, "routes": routes}
