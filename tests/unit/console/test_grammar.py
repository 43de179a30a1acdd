import pytest

from router_agent.control import grammar, registry


@pytest.mark.parametrize(
    ("line", "command", "args"),
    [
        ("sh ip ro", "routing_table", None),
        ("SHOW ROUTE", "routing_table", None),
        ("routing-table", "routing_table", None),
        ("show ip ospf neighbor", "neighbors", None),
        ("sh ip os d", "database", None),
        ("sh run", "config", None),
        ("sh ip int br", "interfaces", None),
        ("int", "interfaces", None),
        ("neighbours", "neighbors", None),
        ('sh nei "New York"', "neighbors_of", {"router_id": "New York"}),
        ("neighbors_of R5", "neighbors_of", {"router_id": "R5"}),
        ("int eth1 c 50", "interface", {"name": "eth1", "cost": 50}),
        ("interface eth1 cost auto", "interface", {"name": "eth1", "cost": None}),
        ("int Eth1 dis", "interface", {"name": "Eth1", "enabled": False}),
        ("en", "start", None),
        ("send R3 it's  \"two\" o'clock? ", "send", {"to": "R3", "text": "it's  \"two\" o'clock?"}),
        ('send R3 " quoted "', "send", {"to": "R3", "text": " quoted "}),
        ("show bgp fd00::/48", "bgp_prefix", {"prefix": "fd00::/48"}),
        ("sh ip bgp ::/0", "bgp_prefix", {"prefix": "::/0"}),
        ("mon pa", "monitor", {"kinds": ["packet"]}),
    ],
)
def test_a_line_means_one_request(line, command, args):
    assert grammar.parse(grammar.split(line)) == (command, args)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("sh r", '"sh r" may mean "show running-config" or "show route" or "show retransmissions".'),
        ("d", '"d" may mean "database" or "disable".'),
        ("send R3", '"send R3" needs more: TEXT.'),
        ("int eth1", '"int eth1" needs more: enable, disable, cost.'),
        ("shwo route", '"shwo" is not a command. Did you mean "show"?'),
        ("show ip nat", '"nat" cannot follow "show ip". There is: bgp, interface, ospf, rip, route.'),
        ("reload now", '"now" cannot follow "reload".'),
    ],
)
def test_a_line_that_is_not_understood_says_why(line, error):
    with pytest.raises(grammar.NotUnderstood) as raised:
        grammar.parse(grammar.split(line))
    assert str(raised.value) == error


def test_every_spelling_is_understood_and_every_command_of_the_agent_has_one():
    for form in grammar.FORMS:
        assert grammar.parse(form.words).command == form.command
    assert {form.command for form in grammar.FORMS} == {*registry.commands(), "exit"}
