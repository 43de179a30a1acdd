"""What a cable must do on every provider."""

from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts, output_of
from tests.labs import eventually


def assert_behaves_as_a_cable(plan, link):
    ends = plan.links[link].ends
    with Hosts(plan) as hosts:

        def set_link(end, state):
            output_of(hosts[end.node], f"ip link set {end.name} {state}")

        def carriers():
            return ["LOWER_UP" in output_of(hosts[end.node], f"ip link show {end.name}") for end in ends]

        def settles(has_carrier):
            eventually(lambda: carriers() == [has_carrier] * 2)

        settles(True)
        for end in ends:
            set_link(end, "down")
            settles(False)
            set_link(end, "up")
            settles(True)

        # Both ends are shut, and the first to be shut is the first to come back.
        for end in ends:
            set_link(end, "down")
        set_link(ends[0], "up")
        settles(False)
        set_link(ends[1], "up")
        settles(True)

        for up in (False, True):
            HostClient(plan).set_carrier(ends[:1], up)
            settles(up)
        ping = f"ping -c1 -W2 {ends[1].address.ip}"
        eventually(lambda: hosts[ends[0].node].run(ping).rc == 0)
