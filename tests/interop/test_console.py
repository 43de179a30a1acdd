"""`routerctl` and the traffic between agents, on real daemons and in a real terminal."""

import json
import os
import pty
import re
import select
import subprocess
import sys
import termios
import tomllib
from contextlib import closing, contextmanager

import pytest

from router_agent.config import parse_settings
from router_agent.control.client import stream
from tests.interop.harness import Agent, Network, Settings, wait_for, wait_for_shortest_paths, wait_for_value
from tests.interop.harness.agent import PROJECT
from tests.interop.test_agent_control import connect, routerctl
from tests.interop.test_agent_kernel import converged, wait_for_route

SECRET = "our-secret"


@pytest.fixture(scope="module")
def routers():
    """A and B share a switch with C, which has a cable to D. A has a dear cable to D too."""
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    with Network() as network:
        a, b, c, d = map(network.node, "ABCD")
        network.switch(a, b, c)
        network.cable(c, d)
        network.cable(a, d, cost=25)
        for node in (a, b, c, d):
            Agent(node, Settings(retransmit=1, security="hmac-sha256", keys=((1, SECRET),))).start()
        wait_for_shortest_paths(network)
        wait_for_route(a, d.loopback, {"10.1.2.2"}, metric=30)
        yield a, b, c, d


def shown(node, line):
    done = routerctl(node, *line.split())
    assert done.returncode == 0, done.stderr
    return [" ".join(line.split()) for line in done.stdout.splitlines()]


class Terminal:
    def __init__(self, descriptor):
        self.descriptor, self.unread = descriptor, b""

    def type(self, keys):
        os.write(self.descriptor, keys.encode())

    def expect(self, text):
        def has_appeared():
            while select.select([self.descriptor], [], [], 0)[0]:
                self.unread += os.read(self.descriptor, 65536)
            self.unread = re.sub(rb"\x1b\[[0-9;?]*[A-Za-z]", b"", self.unread)
            return text.encode() in self.unread

        wait_for(has_appeared, f"{text!r} in the terminal")
        self.unread = self.unread.partition(text.encode())[2]


@contextmanager
def console(node):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (50, 120))
    command = ["setsid", "--ctty", sys.executable, "-m", "router_agent.control"]
    environment = os.environ | {"HOME": str(node.directory), "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    process = subprocess.Popen(
        [*command, "--socket", node.daemon.socket_file],
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        cwd=PROJECT,
        env=environment,
    )
    try:
        terminal = Terminal(ours)
        terminal.expect(f"{node.name}#")
        yield terminal
        terminal.type("exit\r")
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


def test_a_text_follows_the_routes_and_shows_in_the_inbox_and_the_log(routers):
    a, b, _, d = routers
    text = "ü" * 498 + "\nend"
    assert b.daemon.command("send", {"to": "d", "text": text}) == {"path": ["B", "C", "D"]}
    assert [m["from"] for m in d.daemon.command("messages") if m["text"] == text] == ["B"]
    assert f"message from B: {'ü' * 498}\\nend" in d.daemon.log()
    assert shown(a, "send D -- -a b") == ["Delivered: A > C > D"]
    assert shown(d, "messages")[-1].endswith(" A -a b")


def test_any_router_tells_its_neighbours_and_an_unknown_one_is_an_error(routers):
    _, b, _, d = routers
    for args in ("D", {"router_id": "D"}, {"router_id": d.router_id}):
        assert b.daemon.command("neighbors_of", args) == d.daemon.command("neighbors")
    wrong = routerctl(b, "show", "neighbors", "DD")
    assert (wrong.returncode, wrong.stderr) == (
        1,
        'Cannot reach "DD": no router of that name or id answers. Did you mean "D"?\n',
    )


@pytest.mark.parametrize(
    ("command", "args", "cause"),
    [
        (
            "send",
            {"to": "B", "text": "é" * 501},
            '"text" has 1,002 bytes of UTF-8, and may have at most 1,000',
        ),
        ("send", {"to": "B", "text": "\ud800"}, "not valid UTF-8"),
        ("send", {"to": "B", "txet": "x"}, 'Did you mean "text"?'),
        ("send", ["B"], "must be an object"),
        ("neighbors_of", None, 'needs "router_id"'),
        ("explain", "10.300.0.1", "not an address"),
        ("explain", "10.99.0.1", "No route holds 10.99.0.1"),
        ("interface", {"name": "eth9", "cost": 1}, "There are: lo, eth1, eth2"),
        ("interface", {"name": "eth1", "cost": 0}, "from 1 to 65535"),
        ("interface", {"name": "eth1", "cost": True}, "from 1 to 65535"),
        ("interface", {"name": "eth1", "enabled": "no"}, "true or false"),
        ("monitor", {"kinds": [{}]}, "any of: packet"),
    ],
)
def test_wrong_arguments_are_refused_with_the_cause(routers, command, args, cause):
    reply = routers[0].daemon.request(command, args)
    assert (reply["success"], cause in reply["message"]) == (False, True), reply


def test_explain_and_the_tree_tell_why(routers):
    a = routers[0]
    assert shown(a, "explain D")[:7] == [
        "10.255.0.4 follows 10.255.0.4/32: intra-area, metric 20",
        "",
        "Best, cost 20: C 10.1.0.3 on eth1",
        "A -(10)-> C -(10)-> D -(0)-> 10.255.0.4/32",
        "",
        "Runner-up, backup, cost 25: D 10.1.2.2 on eth2",
        "A -(25)-> D -(0)-> 10.255.0.4/32",
    ]
    assert shown(a, "sh spf")[2:] == ["A 0", "└─ 10.1.0.0/24 10", "├─ B 10", "└─ C 10", "└─ D 20"]
    assert "D A (25), C (10)" in shown(a, "show adjacency")


def test_the_running_config_is_a_valid_file_without_the_key(routers):
    a = routers[0]
    text = routerctl(a, "show running-config").stdout
    assert SECRET not in text
    assert SECRET.encode().hex() not in text
    data = tomllib.loads(text)
    data["security"]["key"] = SECRET
    in_use = {key: value for key, value in a.daemon.configuration().items() if key not in ("rip", "gossip")}
    assert parse_settings(data) == parse_settings(in_use)


def test_the_counters_come_in_prometheus_format(routers):
    lines = shown(routers[0], "show metrics")
    for comment, sample in zip(lines[::2], lines[1::2], strict=True):
        name = re.fullmatch(r"# TYPE ([a-z0-9_]+) (counter|gauge)", comment)[1]
        assert re.fullmatch(rf"{name} \d+", sample)
    assert len(set(lines)) == len(lines)
    assert "router_agent_neighbors 3" in lines


def test_the_console_completes_helps_remembers_and_shows_messages(routers):
    a, b, *_ = routers
    with console(a) as terminal:
        terminal.type("sh ip ?")
        terminal.expect("Every route, with its next hops")
        terminal.type("ro\r")
        terminal.expect("10.255.0.4/32")
        terminal.expect("A#")
        terminal.type("sen\t")
        terminal.expect("d")
        terminal.type("B are you there?\r")
        terminal.expect("Delivered: A > B")
        terminal.expect("A#")
        b.daemon.command("send", {"to": "A", "text": "yes\x1b[2J"})
        terminal.expect("Message from B: yes\\x1b[2J")
        terminal.type("monitor packets\r")
        terminal.expect("eth1 hello from 10.1.0.2: hears")
        terminal.type("\x03")
        terminal.expect("A#")
    assert b.daemon.command("messages")[-1]["text"] == "are you there?"
    with console(a) as terminal:
        terminal.type("\x12there")
        terminal.expect("send B")
        terminal.type("\x03")
        terminal.expect("A#")


def test_a_script_runs_up_to_its_first_error_and_json_loads_no_library(routers):
    script = "\ufeff! a comment\r\nstatus\r\n\r\nshow nothing\r\ndisable\r\n"
    for encoding in ("utf-8", "utf-16-le"):
        command = [sys.executable, "-X", "importtime", "-m", "router_agent.control", "--json", "--socket"]
        done = subprocess.run(
            [*command, routers[0].daemon.socket_file], input=script.encode(encoding), capture_output=True
        )
        assert [json.loads(line)["success"] for line in done.stdout.splitlines()] == [True, False]
        assert done.returncode == 1
        assert not re.search(rb"\| +(rich|prompt_toolkit|asyncio)\b", done.stderr)


def test_interfaces_change_until_a_reload_and_a_monitor_sees_it_beside_one_that_never_reads(routers):
    a, b, _, d = routers
    with connect(a) as deaf, closing(stream(a.daemon.socket_file, "monitor")) as events:
        deaf.sendall(b'{"command": "monitor"}\n')
        assert next(events)["success"]
        assert shown(a, "int eth2 cost 5") == ["eth2 has cost 5 until the next reload."]
        wait_for_route(a, d.loopback, {"10.1.2.2"})
        assert shown(a, "int eth2 disable") == ["eth2 is disabled until the next reload."]
        wait_for_route(a, d.loopback, {"10.1.0.3"})
        for text in ("eth2 is up, cost 5", "10.255.0.4/32 via 10.1.2.2, metric 5", "Full -> Down"):
            wait_for(lambda text=text: text in next(events)["text"], text, interval=0)
    assert [line.split()[3] for line in a.run("ss", "-Hlun").splitlines()] == ["0.0.0.0%eth1:5555"]

    b.daemon.freeze()
    try:
        a.daemon.command("reload")
        waiting = wait_for(
            lambda: a.daemon.command("retransmissions") + routers[2].daemon.command("retransmissions"),
            "an LSA that B does not acknowledge",
        )
        assert "router-LSA" in waiting[0]["record"]
    finally:
        b.daemon.thaw()
    wait_for_route(a, d.loopback, {"10.1.2.2"}, metric=30)
    assert "ERROR" not in a.daemon.log()


@pytest.mark.parametrize(("protocol", "packet"), [("rip", "response"), ("gossip", "record")])
def test_every_command_works_under_the_other_protocols(network, protocol, packet):
    settings = Settings(protocol=protocol, round=2, security="encrypt", keys=((1, SECRET),))
    a, b, c = converged(network, "AB BC", settings)
    wait_for_value(
        lambda: [(n["name"], n["router_id"], n["ip_address"]) for n in c.daemon.command("neighbors_of", "B")],
        [("A", a.router_id, "10.1.0.1"), ("C", c.router_id, "10.1.1.2")],
        "B's neighbours",
    )
    assert a.daemon.command("send", {"to": "C", "text": "hello"}) == {"path": ["A", "B", "C"]}
    wait_for(lambda: a.daemon.command("neighbors")[0]["name"], "B's name")
    found = a.daemon.command("explain", c.router_id)
    (path,) = found["paths"]
    assert (path["cost"], path["steps"][0]["to"], path["next_hop"]["name"]) == (found["metric"], "B", "B")
    assert any(line.startswith("└─ B ") for line in shown(a, "show spf"))
    for command in ("config", "adjacency", "database", "interfaces", "retransmissions", "bfd", "metrics"):
        assert shown(a, command)
    with closing(stream(a.daemon.socket_file, "monitor", {"kinds": ["packet"]})) as events:
        next(events)
        event = next(event for event in events if event["direction"] == "in" and event["periodic"])
        assert (event["type"], event["source"]) == (packet, "10.1.0.2")
        c.ip("address add 10.7.0.1/32 dev lo")
        assert not next(event for event in events if "10.7.0.1" in event["text"])["periodic"]
    b.daemon.reconfigure(agent={"name": "Bravo"})
    wait_for_value(lambda: [n["name"] for n in a.daemon.command("neighbors")], ["Bravo"], "the new name")
