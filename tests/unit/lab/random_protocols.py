"""Seeded random topologies with BGP, or with several IGPs, as the data of a topology file."""

from itertools import combinations
from random import Random

COSTS = [1, 1, 2, 3]  # few, so that ties are many
BLOCK, PART, OTHER = "198.18.0.0/16", "198.18.1.0/24", "203.0.113.0/24"
IGPS = ["ospf", "rip", "gossip"]


def random_internet(seed):
    """Three to five ASes of one to four routers, with relationships that form a hierarchy, and rules."""
    chance = Random(seed)
    sizes = [chance.choice([1, 1, 1, 2, 3, 4]) for _ in range(chance.randint(3, 5))]
    ases = {64501 + n: [f"{'ABCDE'[n]}{m}" for m in range(1, size + 1)] for n, size in enumerate(sizes)}
    nodes, links = {}, []
    for asn, names in ases.items():
        igp = chance.choice(["ospf", "ospf", *IGPS])
        nodes |= {name: {"as": asn, "protocol": igp, "agent": {"bgp": _speaker(chance)}} for name in names}
        links += [link | _some(chance, 0.1, ibgp=[True]) for link in _tree_with_chords(chance, names)]
        for name in chance.sample(names, chance.randint(0, 2)) if names[2:] else ():
            nodes[name]["route_reflector"] = True
    pairs = [(chance.choice(list(ases)[:n]), asn) for n, asn in enumerate(ases) if n]
    for upper, lower in pairs + chance.choices(list(combinations(ases, 2)), k=chance.randint(1, 4)):
        one, other = chance.choice(ases[upper]), chance.choice(ases[lower])
        link = {"name": f"x{len(links)}", "nodes": {one: _end(chance), other: _end(chance)}}
        if relationship := chance.choice([{"customer": other}] * 3 + ["peers", None]):
            link["relationship"] = relationship
        links.append(link | {"cable": chance.random() < 0.8})
        for name in (name for name in (one, other) if chance.random() < 0.3):
            neighbor = {"link": link["name"], **_neighbor(chance, list(ases))}
            nodes[name]["agent"]["bgp"].setdefault("neighbors", []).append(neighbor)
    if chance.random() < 0.3:  # an exchange
        members = [chance.choice(names) for names in chance.sample(list(ases.values()), 3)]
        links.append({"nodes": members, "relationship": "peers"})
    for link in links:
        if "relationship" in link and len(link["nodes"]) == 2 and Random(f"{seed} {link}").random() < 0.2:
            link["unnumbered"] = True
    for prefix in (PART, OTHER, OTHER):
        nodes[chance.choice(list(nodes))]["announce"] = [prefix]
    links.append({"nodes": [chance.choice(list(nodes))], "subnet": "198.18.2.0/24"})
    for name in (name for name in nodes if chance.random() < 0.15):
        sources = ["connected", "bgp", nodes[name]["protocol"]]
        nodes[name]["agent"]["redistribute"] = chance.sample(sources, chance.randint(1, 3))
    families = ["ipv4", "ipv6"] if any("unnumbered" in link for link in links) else ["ipv4"]
    agent = {"bfd": {"enabled": chance.random() < 0.7}}
    return {"families": families, "agent": agent, "nodes": nodes, "links": links}


def random_igps(seed):
    """Each link runs one of two or three IGPs, and most routers redistribute between theirs."""
    chance = Random(seed)
    names, igps = (
        [f"R{n}" for n in range(1, chance.randint(4, 7) + 1)],
        chance.sample(IGPS, 2 + (seed % 3 == 2)),
    )
    links = [link | {"protocol": chance.choice(igps)} for link in _tree_with_chords(chance, names, 3)]
    nodes = {}
    for name in names:
        own = sorted({link["protocol"] for link in links if name in link["nodes"]})
        sources = [each for each in own if own[1:] and chance.random() < 0.85]
        nodes[name] = {"protocol": chance.choice(own), "agent": {"redistribute": sources}}
        nodes[name]["agent"]["ospf"] = {"external_type": chance.choice([1, 2])}
        if chance.random() < 0.3:
            nodes[name]["routes"] = [{"to": chance.choice([PART, OTHER])}]
            sources += ["static", "connected"][: chance.randint(1, 2)]
    return {"agent": {"bfd": {"enabled": chance.random() < 0.7}}, "nodes": nodes, "links": links}


def _tree_with_chords(chance, names, most_chords=2):
    groups = [[name, chance.choice(names[:place])] for place, name in enumerate(names) if place]
    groups += [chance.sample(names, 2) for _ in range(chance.randint(0, most_chords) if groups else 0)]
    return [{"nodes": group, "cost": chance.choice(COSTS)} for group in groups]


def _speaker(chance):
    bgp = {"multipath": chance.choice([1, 1, 2, 4])}
    if chance.random() < 0.1:
        bgp["aggregates"] = [{"prefix": BLOCK, "summary_only": chance.random() < 0.5}]
    if chance.random() < 0.1:
        bgp["neighbors"] = [{"next_hop_self": False}]
    return bgp | _some(chance, 0.1, cluster_id=["1.1.1.1"])


def _some(chance, share, **choices):
    return {key: chance.choice(values) for key, values in choices.items() if chance.random() < share}


def _end(chance):
    return _some(chance, 0.15, local_pref=[50, 200, 400], prepend=[1, 2], med=[5, 10])


def _neighbor(chance, ases):
    neighbor = _some(chance, 0.12, default_originate=[True], drain=[True], enabled=[False], passive=[True])
    for direction in chance.sample(["import", "export"], chance.randint(1, 2)):
        neighbor[direction] = [_rule(chance, ases, direction) for _ in range(chance.randint(1, 3))]
    return neighbor


def _rule(chance, ases, direction):
    communities = ["64501:7", "64502:9:9", "no-export", "no-advertise", "graceful-shutdown"]
    matches = _some(
        chance,
        0.4,
        prefix=[OTHER, f"{BLOCK} le 24", f"{BLOCK} ge 17", "0.0.0.0/0 ge 32"],
        as_path=["^$", *(form.format(chance.choice(ases)) for form in ("_{}_", "_{}$", "^{}_"))],
        community=communities[:2],
    )
    if chance.random() < 0.3:
        return matches | {"action": "reject"}
    own = {"local_pref": [50, 250, 400]} if direction == "import" else {"prepend": [0, 3]}
    added = [[each] for each in communities[:2] * 3 + communities]
    return matches | _some(chance, 0.4, med=[0, 7], add_communities=added, remove_communities=added, **own)
