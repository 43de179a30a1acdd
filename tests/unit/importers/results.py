"""Ways to look at an import's result."""

from router_lab.analysis import Expected

ADDED_LOOPBACKS = "10.255.", "2001:db8:ffff:"


def addresses(result, node):
    return [str(interface.address) for interface in result.plan.nodes[node].interfaces]


def members(result):
    return [[end.node for end in link.ends] for link in result.plan.links.values()]


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


def differences(result):
    return "\n".join(map(str, result.differences))


def routes(result, node):
    """The gateways of each prefix that the judge expects, apart from the loopbacks that the lab adds."""
    return {
        str(prefix): sorted(str(hop.gateway) for hop in route.hops if hop.gateway)
        for prefix, route in Expected(result.plan).routes(node).items()
        if not str(prefix).startswith("10.255.")
    }


def ways(result, node, family):
    """The neighbours that the judge expects for each prefix, apart from the loopbacks that the lab adds."""
    view = result.plan.in_family(family)
    return {
        str(prefix): sorted(owner(result.plan, hop.gateway) for hop in route.hops if hop.gateway)
        for prefix, route in Expected(view).routes(node).items()
        if not str(prefix).startswith(ADDED_LOOPBACKS)
    }


def owner(plan, address):
    ends = (end for view in plan.views for link in view.links.values() for end in link.ends)
    return next((end.node for end in ends if end.has(address)), str(address))


def neighbor(result, node, peer):
    """The settings of a router's first session with `peer`."""
    session = next(each for each in result.plan.sessions_of(node) if each.remote.node == peer)
    return result.plan.nodes[node].bgp_neighbor(session)
