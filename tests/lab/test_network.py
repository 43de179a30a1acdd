"""With no fault, every node is as the topology says.

`lab.host` is a testinfra host. `lab.check` compares a node with what the judge computes from the topology,
and skips the test if there is nothing to compare. Where the plan cannot predict the routes, the tests marked
`by_observation` take the place of those marked `by_plan`.
"""

import pytest

# A network that has just been built needs time to converge, so each test is repeated until it passes.
pytestmark = pytest.mark.eventually(shared=True)


def running(*daemons):
    return lambda plan: [router for router in plan.routers if router.daemon in daemons]


def with_bfd(plan):
    return [router for router in plan.routers if any(router.has_bfd(own.name) for own in router.interfaces)]


def with_bgp(plan):
    return [router for router in plan.routers if router.bgp and router.bgp_sessions]


def with_choices(plan):
    """Those whose policy or redistribution could keep routes from settling."""
    return [router for router in plan.routers if router.bgp or len(router.protocols) > 1]


def stating_reachability(plan):
    sources = {each.source for view in plan.views for each in view.reachability}
    return [node for node in plan.nodes.values() if node.name in sources]


by_plan = pytest.mark.only_if(applies=lambda plan: plan.judged_by == "plan")
by_observation = pytest.mark.only_if(applies=lambda plan: plan.judged_by == "observation")
each_node = pytest.mark.for_each("node")
each_agent = pytest.mark.for_each("router", running("agent"), "no router runs the agent")
each_daemon = pytest.mark.for_each(
    "router", running("agent", "frr", "bird"), "no router runs the agent, FRR or BIRD"
)


@each_node
def test_services_are_running(lab, node):
    host = lab.host(node)
    for name in lab.services(node):
        service = host.service(name)
        assert service.is_running, (
            f"{node.name}: {name}: expected active, found {service.systemd_properties['ActiveState']}"
        )


@pytest.mark.for_each(
    "node", lambda plan: [node for node in plan.nodes.values() if node.interfaces], "there is no link"
)
def test_interfaces_are_up(lab, node):
    host = lab.host(node)
    for own in node.interfaces:
        flags = host.interface(own.name).link[0]["flags"]
        assert "UP" in flags, f"{node.name}: {own.name} ({own.link}): expected up, found it shut"
        assert "LOWER_UP" in flags, f"{node.name}: {own.name} ({own.link}): expected carrier, found none"


@each_node
def test_addresses_match_the_plan(lab, node):
    lab.check("addresses", on=node)


@pytest.mark.only_if(applies=lambda plan: plan.vrrp_routers)
@pytest.mark.for_each("router", lambda plan: plan.vrrp_routers)
def test_the_vrrp_master_holds_the_virtual_address(lab, router):
    lab.check("vrrp", on=router)


@each_agent
def test_agents_run_with_the_planned_settings(lab, router):
    lab.check("agent_settings", on=router)
    host, path = lab.host(router), router.routing.control.socket
    assert host.socket(f"unix://{path}").is_listening, f"{router.name}: the agent does not listen on {path}"
    settings = host.file("/etc/router-agent.toml")
    assert not settings.mode & 0o004, f"{router.name}: every user can read {settings.path}"


@by_plan
@each_daemon
def test_neighbours_are_the_expected_ones(lab, router):
    lab.check("neighbors", on=router)


@pytest.mark.only_if(applies=lambda plan: plan.judged_by == "plan" and with_bgp(plan))
@pytest.mark.for_each("router", with_bgp)
def test_bgp_sessions_are_the_expected_ones(lab, router):
    lab.check("bgp_sessions", on=router)


@by_plan
@each_node
def test_kernel_routes_have_the_expected_next_hops(lab, node):
    lab.check("routes", on=node)


@pytest.mark.eventually(seconds=0)  # waiting mends no oscillation
@pytest.mark.only_if(applies=lambda plan: plan.judged_by == "plan" and with_choices(plan))
@pytest.mark.for_each("router", with_choices)
def test_no_prefix_oscillates(lab, router):
    lab.check("stable_state", on=router)


@by_plan
@each_agent
def test_routes_have_their_backups(lab, router):
    lab.check("backups", on=router)


@by_plan
@each_daemon
def test_metrics_are_the_expected_ones(lab, router):
    lab.check("metrics", on=router)


@by_plan
@pytest.mark.for_each("router", with_bfd, "no router runs BFD")
def test_bfd_sessions_are_up(lab, router):
    lab.check("bfd", on=router)


@by_plan
@pytest.mark.for_each("node", lambda plan: plan.clients or plan.routers)
def test_nodes_reach_each_other(lab, node):
    lab.check("reachability", on=node)


@by_observation
def test_configured_sessions_are_up(lab):
    lab.check("sessions")


@by_observation
def test_routes_are_at_rest(lab):
    lab.check("still_routes")


@by_observation
def test_no_route_loops(lab):
    lab.check("no_loops")


# Last, since a network that has not converged would pass `must_not_reach` too easily.
@pytest.mark.only_if(applies=lambda plan: stating_reachability(plan) or plan.judged_by == "observation")
@pytest.mark.for_each("node", stating_reachability, "the topology has no must_reach or must_not_reach")
def test_reachability_is_as_stated(lab, node):
    lab.check("stated_reachability", on=node)
