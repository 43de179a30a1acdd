"""Gives the data of a random topology IPv6 too, with a twin for each IPv4 prefix that it states."""

import re
from ipaddress import IPv4Network, IPv6Network

_BASE, _LONGER = 0xFD00 << 112, 16


def twin(text):
    """Of a prefix, or of a rule's range of them. The twins contain each other as the originals do."""
    stated, _, bounds = text.partition(" ")
    prefix = IPv4Network(stated)
    if not prefix.prefixlen:
        return f"::/0 {bounds.replace('32', '128')}".strip()
    block = IPv6Network((_BASE | int(prefix.network_address) << 80, prefix.prefixlen + _LONGER))
    return f"{block} {re.sub('[0-9]+', lambda n: str(int(n[0]) + _LONGER), bounds)}".strip()


def with_ipv6(topology):
    return _twinned(topology) | {"families": ["ipv4", "ipv6"]}


def _twinned(data):
    if isinstance(data, list):
        return list(map(_twinned, data))
    if not isinstance(data, dict):
        return data
    found = {key: _twinned(value) for key, value in data.items()}
    for key, value in data.items():
        match key:
            case "announce" | "ranges":
                found[key] += map(twin, value)
            case "routes":
                found[key] += [route | {"to": twin(route["to"])} for route in value]
            case "aggregates":
                found[key] = value + [each | {"prefix": twin(each["prefix"])} for each in value]
            case "prefix":
                found[key] = [value, twin(value)]
            case "subnet":
                found["subnet6"] = twin(value).replace("/40", "/64")
    return found
