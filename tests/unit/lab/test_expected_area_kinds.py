"""The judge on ranges, NSSAs, virtual links and unnumbered links, in both families."""

from ipaddress import ip_network

import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.errors import InputError
from router_lab.observe.checks import route_differences
from router_lab.observe.kernel import usable_routes

EITHER = pytest.mark.parametrize("view", [0, 1], ids=["ipv4", "ipv6"])


def route(expected, name, *prefixes):
    """The source and metric of its route to the prefix of its family, and the routers that it leads to."""
    version = expected.plan.nodes[name].address.version
    (prefix,) = (each for each in map(ip_network, prefixes) if each.version == version)
    if (found := expected.routes(name).get(prefix)) is None:
        return None
    ends = (expected.tracer.neighbor(name, hop, prefix.network_address) for hop in found.hops)
    return found.source, found.metric, sorted(end.node for end in ends)


def under_cut(plan, link):
    return Expected(plan, FailureState(down=frozenset(plan.links[link].ends)))


@EITHER
def test_a_range_hides_its_parts_at_the_highest_of_their_costs(plan_of, view):
    ranges, parts = ("10.20.0.0/16", "2001:db8:20::/48"), ("10.20.1.0/24", "2001:db8:20:1::/64")
    plan = plan_of("""
        families: [ipv4, ipv6]
        nodes:
          A:
          B: {agent: {ospf: {areas: [{id: 1, ranges: [10.20.0.0/16, "2001:db8:20::/48"]}]}}}
          C:
        links:
          - {nodes: [A, B], cost: 1}
          - {nodes: [B, C], area: 1, cost: 2, subnet: 10.20.1.0/24, subnet6: "2001:db8:20:1::/64"}
          - {nodes: [C], area: 1, cost: 5, subnet: 10.20.2.0/24, subnet6: "2001:db8:20:2::/64"}
    """).views[view]
    expected = Expected(plan)
    assert (route(expected, "A", *ranges), route(expected, "A", *parts)) == (("inter-area", 8, ["B"]), None)
    assert (route(expected, "B", *ranges), route(expected, "C", *ranges)) == (("discard", 7, []), None)
    assert [route(under_cut(plan, "B-C"), name, *ranges) for name in "AB"] == [None, None]


@EITHER
def test_an_nssa_lets_its_own_externals_out_and_takes_only_a_default_route_in(plan_of, view):
    inner, outer = ("203.0.113.0/24", "2001:db8:a::/48"), ("198.51.100.0/24", "2001:db8:b::/48")
    plan = plan_of("""
        families: [ipv4, ipv6]
        agent: {redistribute: [static], ospf: {areas: [{id: 1, nssa: true}]}}
        nodes:
          out: {routes: [{to: 198.51.100.0/24}, {to: "2001:db8:b::/48"}]}
          low:
          high:
          in: {routes: [{to: 203.0.113.0/24}, {to: "2001:db8:a::/48"}]}
        links:
          - {nodes: [out, low], cost: 1}
          - {nodes: [out, high], cost: 5}
          - {nodes: [low, in], area: 1, cost: 1}
          - {nodes: [high, in], area: 1, cost: 2}
    """).views[view]
    expected = Expected(plan)
    # `high` translates, but packets take the shortest way to the forwarding address.
    assert route(expected, "out", *inner) == ("external-2", 20, ["low"])
    assert route(expected, "in", *outer) is None
    assert route(expected, "in", "0.0.0.0/0", "::/0") == ("external-2", 10, ["low"])
    assert route(expected, "low", "0.0.0.0/0", "::/0") is None
    assert route(under_cut(plan, "out-high"), "out", *inner) == ("external-2", 20, ["low"])


ACROSS = """
    families: [ipv4, ipv6]
    nodes:
      A:
      B: {{agent: {{ospf: {{virtual_links: [{{area: 1, router_id: {}}}]}}}}}}
      C: {{agent: {{ospf: {{virtual_links: [{}]}}}}}}
      D:
    links:
      - {{nodes: [A, B], cost: 1}}
      - {{nodes: [B, C], area: 1, cost: 2}}
      - {{nodes: [C, D], area: {}, cost: 4}}
"""
BACK = "{area: 1, router_id: 10.255.0.2}"


@EITHER
def test_a_virtual_link_joins_an_area_to_the_backbone(plan_of, view):
    plan = plan_of(ACROSS.format("10.255.0.3", BACK, 2)).views[view]
    assert route(Expected(plan), "A", "10.255.0.4/32", "2001:db8:ffff::4/128") == ("inter-area", 7, ["B"])
    assert Expected(plan).reaches("D", "A")


@pytest.mark.parametrize(
    ("far", "back", "complaint"),
    [
        ("10.255.0.3", "", "area 0.0.0.2 is cut off from the backbone"),
        ("9.9.9.9", BACK, "a virtual link to 9.9.9.9, which is no other router's id"),
        ("10.255.0.4", BACK, 'crosses area 0.0.0.1, where its end "D" has no link'),
    ],
)
def test_a_virtual_link_that_cannot_come_up_is_refused(plan_of, far, back, complaint):
    with pytest.raises(InputError, match=complaint):
        plan_of(ACROSS.format(far, back, 2))


def test_a_one_sided_virtual_link_that_nothing_needs_draws_a_warning(plan_of):
    (warning,) = plan_of(ACROSS.format("10.255.0.3", "", 1)).warnings
    assert '"C" needs one to 10.255.0.2 across area 0.0.0.1' in warning


def test_a_virtual_link_over_an_unnumbered_link_draws_a_warning(plan_of):
    plan = plan_of(ACROSS.format("10.255.0.3", BACK, 2).replace("cost: 2", "unnumbered: true"))
    assert ['may cross unnumbered "B-C"' in each for each in plan.warnings] == [True, True]


@EITHER
def test_a_conditional_default_route_follows_the_one_from_the_provider(plan_of, view):
    plan = plan_of("""
        families: [ipv4, ipv6]
        nodes:
          ISP: {as: 1, announce: [default]}
          edge: {as: 2, agent: {default_originate: true, default_originate_always: false}}
          core:
        links: [{nodes: [ISP, edge], unnumbered: true}, [edge, core]]
    """).views[view]
    expected = Expected(plan)
    assert route(expected, "core", "0.0.0.0/0", "::/0") == ("external-2", 20, ["edge"])
    (hop,) = next(r.hops for prefix, r in expected.routes("edge").items() if not prefix.prefixlen)
    assert hop.gateway == plan.links["ISP-edge"].ends[0].link_local  # in IPv4 too (RFC 8950)
    assert route(under_cut(plan, "ISP-edge"), "core", "0.0.0.0/0", "::/0") is None


def test_ospf6d_differs_in_its_costs_and_may_lack_a_translated_route(plan_of):
    ipv4, ipv6 = map(
        Expected,
        plan_of("""
        families: [ipv4, ipv6]
        agent: {ospf: {areas: [{id: 1, nssa: true}, {id: 2, stub: true}]}}
        nodes:
          in: {agent: {redistribute: [static]}, routes: [{to: 203.0.113.0/24}, {to: "2001:db8:a::/48"}]}
          border:
          frr: {daemon: frr}
          leaf:
        links: [{nodes: [in, border], area: 1}, [border, frr], {nodes: [frr, leaf], area: 2, cost: 1}]
    """).views,
    )
    assert [route(each, "leaf", "0.0.0.0/0", "::/0")[1] for each in (ipv4, ipv6)] == [11, 2]
    assert (ipv4.may_lack("frr"), ipv6.may_lack("frr")) == (set(), {ip_network("2001:db8:a::/48")})


def test_only_ospf6d_may_keep_a_route_and_only_to_a_subnet_that_is_gone(plan_of):
    plan = plan_of("""
        families: [ipv4, ipv6]
        nodes: {A: , F: {daemon: frr}, C: , D: , leaf: }
        links: [[A, F], [A, C], [F, D], [C, D], [C, leaf], {name: lan, nodes: [A, C, D]}]
    """)

    def objects(view, name, down, prefix):
        """Whether the judge minds that the router has a wrong route to the prefix."""
        expected = Expected(view, FailureState(down=frozenset(down)))
        rows = [{"dst": str(prefix), "dev": "eth9"}]
        mismatches = route_differences(expected, view.nodes[name], usable_routes(rows))
        return any(f"route to {prefix}:" in each for each in mismatches)

    for view, is_ipv4 in zip(plan.views, [True, False], strict=True):
        cable, lan = view.links["C-leaf"].ends, view.links["lan"].ends
        assert objects(view, "F", cable, cable[0].address.network) == is_ipv4
        assert objects(view, "A", cable, cable[0].address.network)
        assert objects(view, "F", cable, ip_network(view.nodes["leaf"].address))
        assert objects(view, "F", lan[:1], lan[0].address.network)


def test_only_frrs_own_ipv6_address_on_a_cable_is_left_unjudged(plan_of):
    plan = plan_of("""
        families: [ipv4, ipv6]
        nodes: {F: {daemon: frr}, A: , B: }
        links: [{nodes: [F, A], subnet6: "2001:db8:5::/64"}, [F, A, B]]
    """)
    assert [Expected(view).optional_prefixes() for view in plan.views] == [
        set(),
        {ip_network("2001:db8:5::1/128")},
    ]
