"""Two values for every key of the agent's file and of a topology, and the keys that the schemas have."""

import copy

from router_lab.cli.schema import SCHEMAS

# Each row is the key's two values, and then what else must be said for the key to be valid.
# In a path, "*" is one item of a list or of a mapping by name.
STUB = {"ospf.areas.*.id": 1, "ospf.areas.*.stub": True}
KEYED = {"security.mode": "md5", "security.key": "one"}
ACCEPTED = {"security.accept.*.key_id": 7}
MULTIPOINT = {"interfaces.*.network": "point-to-multipoint"}
AGENT = {
    "name": ("one", "two"),
    "router_id": ("1.1.1.1", "2.2.2.2"),
    "protocol": ("ospf", "rip"),
    "state_dir": ("/one", "/two"),
    "listen_port": (5000, 6000),
    "default_originate": (False, True),
    "redistribute": ([], ["connected", "static"]),
    "cost_mode": ("capacity", "hops"),
    "reference_mbps": (50, 70),
    "control.socket": ("/one", "/two"),
    "control.port": (5000, 6000),
    "ospf.hello_interval": (1, 2),
    "ospf.dead_interval": (50, 60),
    "ospf.retransmit_interval": (2, 3),
    "ospf.external_type": (1, 2),
    "ospf.external_metric": (5, 6),
    "ospf.areas.*.id": (1, 2, STUB),
    "ospf.areas.*.stub": (False, True, STUB),
    "ospf.areas.*.summary": (False, True, STUB),
    "ospf.areas.*.default_cost": (5, 6, STUB),
    "rip.update_interval": (5, 7),
    "rip.timeout": (35, 40),
    "rip.garbage_interval": (5, 15),
    "rip.split_horizon": ("poison", "off"),
    "rip.metric": ("hops", "cost"),
    "rip.infinity": (16, 8),
    "rip.triggered_updates": (False, True),
    "gossip.interval": (3, 4),
    "gossip.expiry": (20, 25),
    "bfd.enabled": (False, True),
    "bfd.interval_ms": (200, 400),
    "bfd.multiplier": (4, 5),
    "security.mode": ("none", "md5", KEYED),
    "security.key": ("one", "two", KEYED),
    "security.key_file": ("one.key", "two.key", {"security.mode": "md5"}),
    "security.key_id": (1, 2, KEYED),
    "security.accept.*.key_id": (7, 8, KEYED | {"security.accept.*.key": "two"}),
    "security.accept.*.key": ("two", "six", KEYED | ACCEPTED),
    "security.accept.*.key_file": ("one.key", "two.key", KEYED | ACCEPTED),
    "interfaces.*.name": ("eth1", "eth9"),
    "interfaces.*.protocol": ("ospf", "rip"),
    "interfaces.*.cost": (3, 4),
    "interfaces.*.capacity_mbps": (20, 25),
    "interfaces.*.network": ("broadcast", "point-to-multipoint"),
    "interfaces.*.area": (0, 1),
    "interfaces.*.priority": (5, 6),
    "interfaces.*.passive": (False, True),
    "interfaces.*.link_active": (False, True),
    "interfaces.*.bfd": (False, True),
    "interfaces.*.neighbors.*.address": ("10.0.1.2", "10.0.1.9", MULTIPOINT),
    "interfaces.*.neighbors.*.cost": (3, 4, MULTIPOINT | {"interfaces.*.neighbors.*.address": "10.0.1.2"}),
}

# test_areas.py, test_version3.py, test_repairs.py and test_ipv6.py show what each does.
WITH_ONE_VALUE = {
    "families": ["ipv4", "ipv6"],
    "default_originate_always": False,
    "ospf.authentication_trailer": False,
    "protection.tunnels": True,
    "ospf.virtual_links.*.router_id": "9.9.9.9",
    "ospf.virtual_links.*.area": 1,
    "ospf.areas.*.nssa": True,
    "ospf.areas.*.ranges": ["10.0.0.0/8"],
    "bgp.neighbors.*.families": ["ipv4"],
    "bgp.neighbors.*.interface": "eth1",
}

# tests/unit/bgp/test_settings.py tries these. The neighbour is in another AS unless the row says otherwise.
_NEIGHBOR = "bgp.neighbors.*."
_INTERNAL = {f"{_NEIGHBOR}address": "10.0.2.2", f"{_NEIGHBOR}as": 1}
_REFLECTING = _INTERNAL | {f"{_NEIGHBOR}client": True}
_RULE = {
    "prefix": ("8.0.0.0/8", "0.0.0.0/0 le 32"),
    "as_path": ("_9_", ".*"),
    "community": ("9:9", "7:7"),
    "action": ("accept", "reject"),
    "local_pref": (5, 6),
    "med": (5, 6),
    "prepend": (1, 2),
    "add_communities": ("9:8", "9:9"),
    "remove_communities": ("9:9", "7:7"),
}
_OF_A_NEIGHBOR = {
    "address": ("10.0.1.2", "10.0.1.9"),
    "as": (2, 9),
    "relationship": ("customer", "provider"),
    "client": (False, True, _INTERNAL),
    "enabled": (False, True),
    "drain": (False, True),
    "passive": (False, True),
    "multihop": (False, True),
    "local_address": ("10.0.1.1", "10.255.0.1"),
    "password": ("one", "two"),
    "bfd": (False, True, {"bfd.enabled": True}),
    "max_prefixes": (1, 9),
    "next_hop_self": (False, True, _INTERNAL),
    "default_originate": (False, True),
    "local_pref": (5, 6),
    "med": (5, 6),
    "prepend": (1, 2),
    **{
        f"{way}.*.{key}": (
            *row,
            {f"{_NEIGHBOR}{way}.*.med": 1} if key in ("prefix", "as_path", "community") else {},
        )
        for way in ("import", "export")
        for key, row in _RULE.items()
    },
}
BGP = {
    "bgp.as": (1, 9),
    "bgp.announce": ("8.0.0.0/8", "9.0.0.0/8"),
    "bgp.networks": ("10.0.1.0/24", "10.0.9.0/24"),
    "bgp.leak": (False, True, {f"{_NEIGHBOR}relationship": "provider", f"{_NEIGHBOR}local_pref": 5}),
    "bgp.keepalive_interval": (2, 3, {"bgp.hold_time": 30}),
    "bgp.hold_time": (40, 50),
    "bgp.connect_retry": (1, 2, {f"{_NEIGHBOR}as": 9}),
    "bgp.drain_time": (1, 2),
    "bgp.multipath": (1, 2),
    "bgp.cluster_id": ("1.1.1.1", "2.2.2.2", _REFLECTING),
    "bgp.aggregates.*.prefix": ("20.0.0.0/8", "20.0.0.0/9"),
    "bgp.aggregates.*.summary_only": (False, True, {"bgp.aggregates.*.prefix": "20.0.0.0/8"}),
    **{_NEIGHBOR + key: row for key, row in _OF_A_NEIGHBOR.items()},
}

# tests/unit/agent/test_redistribution.py tries these. A lab refuses them.
REDISTRIBUTE = {f"redistribute.*.{key}" for key in ("source", "prefix", "metric", "tag")}

VRRP = {"links.*.gateway": "vrrp"}
_OF_LINK_AND_END = {"cost": (3, 4), "passive": (False, True), "routed": (False, True)}
LINK = {
    "links.*.name": ("one", "two"),
    "links.*.subnet": ("10.8.0.0/24", "10.9.0.0/24"),
    "links.*.capacity_mbps": (20, 25),
    "links.*.area": (0, 1),
    "links.*.network": ("broadcast", "point-to-multipoint"),
    "links.*.cable": (False, True),
    "links.*.protocol": ("ospf", "none"),
    "links.*.mtu": (1400, 9000),
    "links.*.delay_ms": (5, 20),
    "links.*.shared_risks": ("duct", "card"),
    "links.*.gateway": ("first", "none"),
    "links.*.virtual_address": ("10.0.1.8", "10.0.1.9"),
    "links.*.vrrp_interval_ms": (100, 200, VRRP),
    "links.*.nodes.*.vrrp_priority": (5, 6, VRRP),
    "links.*.nodes.*.address": ("10.0.1.8", "10.0.1.9"),
    "links.*.nodes.*.priority": (5, 6),
    "links.*.nodes.*.neighbor_costs.*": (3, 4, {"links.*.network": "point-to-multipoint"}),
    **{f"links.*.{end}{key}": row for end in ("", "nodes.*.") for key, row in _OF_LINK_AND_END.items()},
}
NODE = {
    "name": ("one", "two"),
    "base": ("ring:3", "ring:4"),
    "protocol": ("ospf", "rip"),
    "daemon": ("agent", "bird"),
    "program": ("one", "two"),
    "judged_by": ("plan", "observation"),
    **{
        f"{key}.*.{inner}": (*row, {f"{key}.*.from": "A", f"{key}.*.to": "10.9.9.9"})
        for key in ("must_reach", "must_not_reach")
        for inner, row in {"from": ("A", "B"), "to": ("B", "C"), "port": (80, 81)}.items()
    },
    "nodes.*.config": ("# one more", "# two more"),
    "nodes.*.extra_config": ("# one more", "# two more"),
    "nodes.*.files": ("one", "two"),
    "nodes.*.startup": (["one"], ["two"]),
    "nodes.*.role": ("router", "client"),
    "nodes.*.daemon": ("agent", "bird"),
    "nodes.*.protocol": ("ospf", "none"),
    "nodes.*.routes.*.distance": (5, 200, {"nodes.*.routes.*.to": "8.0.0.0/8"}),
    "nodes.*.program": ("one", "two"),
    "nodes.*.groups": (["one"], ["two"]),
    "nodes.*.vars": ({"site": 1}, {"site": 2}),
    "nodes.*.loopback": ("1.1.1.1", "2.2.2.2"),
    "nodes.*.position": ([0, 0], [1, 1]),
    "nodes.*.routes.*.to": ("8.0.0.0/8", "9.0.0.0/8"),
    "nodes.*.routes.*.via": ("10.0.1.8", "10.0.1.9", {"nodes.*.routes.*.to": "8.0.0.0/8"}),
}

# These rows end in the providers that use the key.
_MADE, _VMS = {"container", "qemu", "libvirt"}, {"qemu", "libvirt"}
_LOGIN = {
    "ansible_host": ("one", "two"),
    "ansible_user": ("one", "two"),
    "ansible_port": (22, 23),
    "ansible_ssh_private_key_file": ("one", "two"),
    "ansible_ssh_common_args": ("-4", "-6"),
}
MACHINE = {
    "provider": ("container", "qemu", _MADE | {"ssh"}),
    "accelerator": ("kvm", "tcg", _VMS),
    "libvirt_uri": ("qemu:///system", "qemu+unix:///system", {"libvirt"}),
    "debian": (12, 13, _MADE),
    "packages": (["curl"], ["vim"], _MADE),
    "nodes.*.provider": ("container", "qemu", _MADE | {"ssh"}),
    "nodes.*.host": ("h1", "h2", _MADE),
    "nodes.*.memory_mb": (256, 300, _VMS),
    "nodes.*.cpus": (2, 3, _VMS),
    "links.*.nodes.*.interface": ("enp1", "enp2", _MADE | {"ssh"}),
    "hosts.*.ansible_connection": ("ssh", "local", _MADE),
    "hosts.*.address": ("192.0.2.1", "192.0.2.2", _MADE),
    "hosts.*.mtu": (1400, 1450, _MADE),
    **{f"nodes.*.{key}": (*row, {"ssh"}) for key, row in _LOGIN.items()},
    **{f"hosts.*.{key}": (*row, _MADE) for key, row in _LOGIN.items()},
}


def keys_of_schema(kind):
    root = SCHEMAS[kind]()

    def keys(schema, path):
        if "$ref" in schema:
            return keys(root["$defs"][schema["$ref"].rpartition("/")[2]], path)
        if "properties" in schema:
            return {key for name, inner in schema["properties"].items() for key in keys(inner, (*path, name))}
        if isinstance(by_name := schema.get("additionalProperties"), dict):
            return keys(by_name, (*path, "*"))
        inner = [keys(each, path) for each in schema.get("anyOf", ())]
        inner += [keys(schema["items"], (*path, "*"))] if "items" in schema else []
        return set().union(*inner) - {".".join(path), ".".join((*path, "*"))} or {".".join(path)}

    return keys(root, ())


def with_keys(data, values, names=()):
    """A copy of `data` with values at dotted paths. "*" is a list's first item, or the next of `names`."""
    data = copy.deepcopy(data)
    for path, value in values.items():
        waiting, place, words = list(names), data, path.split(".")
        for word, following in zip(words, [*words[1:], None], strict=True):
            key = word if word != "*" else 0 if isinstance(place, list) else waiting.pop(0)
            if following is None:
                place[key] = value
            elif isinstance(place, list) or key in place:
                place = place[key]
            else:
                is_list = following == "*" and word != "neighbor_costs"
                place = place.setdefault(key, [{}] if is_list else {})
    return data


def warned_key(key):
    """An id only says what its table's other keys are about, so it is they that draw a warning."""
    return key.removesuffix(".*").replace("areas.*.id", "areas.*.stub").replace("*.key_id", "*.key")


def both_ways(key, row):
    """The keys to set for each of a row's two values."""
    first, second, *needs = row
    return [{**(needs[0] if needs else {}), key: value} for value in (first, second)]
