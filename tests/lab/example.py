"""Tests of this lab. Run them with `pytest`. If the lab is not up, it is built and then removed.

They fit any topology. Change them to name your own nodes, as in `lab.host("R1")`.
.routerlab/tests/lab has the suites that `routerlab verify --failover` runs, to copy from.
"""

import pytest


@pytest.mark.for_each("router")
def test_a_router_forwards_packets(lab, router):
    host = lab.host(router)  # a testinfra host
    assert host.sysctl("net.ipv4.ip_forward") == 1
    for interface in router.interfaces:
        assert str(interface.address.ip) in host.interface(interface.name).addresses


def test_routing_follows_the_loss_of_a_link(lab):
    if not lab.plan.links:
        pytest.skip("the lab has no link")
    link = next(iter(lab.plan.links))
    with lab.fault(shut=link) as step:
        # Here the link is down and the network has converged. Leaving the block brings the link back.
        lab.check("neighbors", "routes", "reachability", wait=10)
        print(f"{step.lost} packets were lost, and {step.cut_off} flows are cut off.")
    assert not any(flow.newly_cut_off for flow in step.undoing.flows)
