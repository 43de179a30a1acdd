"""Each router interface, routing daemon and router fails in turn, and comes back.

In the block of `lab.fault` the fault holds and the network has converged. Leaving the block undoes the fault,
also when the test fails or is interrupted.

These tests ask that routing does the best that the remaining links allow. They pass if a failure leaves a
client with no way at all. To forbid that, give `lab.fault` the key `strict=True`.
"""

import pytest

pytestmark = pytest.mark.failover


def check_the_network(lab):
    """Over SSH: every daemon's neighbours, every kernel's routes, and pings wherever a way is left."""
    if lab.plan.judged_by == "plan":
        lab.check("stable_state", "neighbors", "bgp_sessions", "routes", "reachability", wait=lab.patience)
    else:  # `lab.fault` has already waited for the sessions and the flows
        lab.check("addresses", "no_loops", "stated_reachability", wait=lab.patience)


def far_ends(lab, interface):
    return [end for end in lab.plan.links[interface.link].ends if end != interface]


def pings(lab, source, target):
    """From one end of a link to another, in each family. A link-local address needs its interface named."""
    for view in lab.plan.views:
        address = next(end.address.ip for end in view.links[target.link].ends if end == target)
        yield lab.host(source.node).addr(
            f"{address}%{source.name}" if address.is_link_local else str(address)
        )


@pytest.fixture(scope="module", autouse=True)
def _whole_to_begin_with(lab):
    """If it is not, every test fails at once with this one cause."""
    check_the_network(lab)


@pytest.mark.for_each("interface")
def test_routing_follows_a_shut_interface(lab, interface):
    host = lab.host(interface.node)
    device = host.interface(interface.name)
    with lab.fault(shut={"node": interface.node, "interface": interface.name}):
        assert "UP" not in device.link[0]["flags"], f"{interface} is still up"
        assert not device.routes(), f"{interface} is shut, but still has routes"
        check_the_network(lab)
    for end in far_ends(lab, interface):
        for ping in pings(lab, interface, end):
            assert ping.is_reachable, f"{interface} is back, but {end} does not answer at {ping.name}"
    check_the_network(lab)


@pytest.mark.for_each(
    "router", lambda plan: [each for each in plan.routers if each.runs_daemon], "no router has a daemon"
)
def test_routing_follows_a_stopped_daemon(lab, router):
    daemon = lab.host(router).service(lab.service(router))
    with lab.fault(stop=router.name):
        assert not daemon.is_running, f"{router.name}: {daemon.name} still runs"
        check_the_network(lab)
    assert daemon.is_running, f"{router.name}: {daemon.name} did not start again"
    check_the_network(lab)


@pytest.mark.for_each("router")
def test_routing_follows_a_lost_router(lab, router):
    if reason := lab.why_not(power_off=router.name):
        pytest.skip(reason)
    ends = [(own, end) for own in router.interfaces for end in far_ends(lab, own)]
    tries = [(end.node, ping) for own, end in ends for ping in pings(lab, end, own)]
    with lab.fault(power_off=router.name):
        for neighbour, ping in tries:
            assert not ping.is_reachable, f"{router.name} is off, but answers {neighbour}"
        check_the_network(lab)
    for neighbour, ping in tries:
        assert ping.is_reachable, f"{router.name} is back, but does not answer {neighbour}"
    check_the_network(lab)
