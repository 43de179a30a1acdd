"""Seeded random edits of a small topology, each of which leaves a file that `plan` accepts."""

from router_lab.errors import InputError

# All but the last two share their host names with others, and are numbered in the file's order.
NAMES = ["東京", "大阪", "京都", "Zürich", "Zurich", "R1", "R2"]
FEWEST_NODES, MOST_NODES = 3, 5


def add(rng, topology):
    nodes = topology["nodes"]
    name = rng.choice([name for name in NAMES if name not in nodes])
    link = {"nodes": [rng.choice(list(nodes)), name]}
    topology["links"].insert(rng.randint(0, len(topology["links"])), link)
    entries = list(nodes.items())
    entries.insert(rng.randint(0, len(entries)), (name, {}))
    topology["nodes"] = dict(entries)


def remove(rng, topology):
    name = rng.choice(list(topology["nodes"]))
    del topology["nodes"][name]
    for link in topology["links"]:
        link["nodes"] = [each for each in link["nodes"] if each != name]
    topology["links"] = [link for link in topology["links"] if len(link["nodes"]) > 1]


def reorder(rng, topology):
    topology["nodes"] = dict(rng.sample(list(topology["nodes"].items()), len(topology["nodes"])))
    rng.shuffle(topology["links"])


def rewire(rng, topology):
    """A cable may become a switch, or lead to other nodes."""
    rng.choice(topology["links"])["nodes"] = rng.sample(list(topology["nodes"]), rng.choice([2, 3]))


def role(rng, topology):
    name = rng.choice(list(topology["nodes"]))
    topology["nodes"][name] = {} if "role" in topology["nodes"][name] else {"role": "client"}


def daemon(rng, topology):
    rng.choice(list(topology["nodes"].values()))["daemon"] = rng.choice(["agent", "frr", "bird", "none"])


def protocol(rng, topology):
    topology["protocol"] = rng.choice(["ospf", "rip", "gossip"])


def addresses(rng, topology):
    subnet = f"172.16.{rng.randint(0, 2)}.0/{rng.choice([24, 29])}"
    _set_or_drop(rng.choice(topology["links"]), "subnet", subnet)
    _set_or_drop(rng.choice(list(topology["nodes"].values())), "loopback", f"192.0.2.{rng.randint(1, 3)}")


def routes(rng, topology):
    stated = [{"to": "203.0.113.0/24"}, {"to": "198.51.100.7/32", "via": f"10.0.{rng.randint(1, 3)}.1"}]
    _set_or_drop(rng.choice(list(topology["nodes"].values())), "routes", stated)


def capacity(rng, topology):
    link = rng.choice(topology["links"])
    if link.pop("capacity_mbps", None) is None or rng.random() < 0.5:
        link["capacity_mbps"] = rng.choice([10, 100])


def _set_or_drop(keys, key, value):
    if keys.pop(key, None) is None:
        keys[key] = value


EDITS = [add, remove, reorder, rewire, role, daemon, protocol, addresses, routes, capacity]


def apply(edit, rng, lab):
    """Make one edit of this kind in the lab's file, if there is a valid one. Says whether there was."""
    text, before = lab.path.read_text(), repr(lab.plan.as_json())
    for _ in range(30):
        with lab.edited() as topology:
            edit(rng, topology)
        try:
            if repr((plan := lab.plan).as_json()) != before and _is_worth_building(plan):
                return True
        except InputError:
            pass
        lab.path.write_text(text)
    return False


def _is_worth_building(plan):
    is_routed = any(node.routing for node in plan.routers)
    is_linked = all(node.interfaces for node in plan.nodes.values())
    return is_routed and is_linked and FEWEST_NODES <= len(plan.nodes) <= MOST_NODES
