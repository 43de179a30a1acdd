"""A running agent, driven through its control socket, `routerctl` and reloads."""

import json
import signal
import socket
import stat
import struct
import subprocess
import sys
from contextlib import ExitStack

from router_agent.control.server import MOST_CLIENTS
from tests.interop.harness import Agent, Settings, wait_for, wait_for_shortest_paths, wait_for_value
from tests.interop.harness.agent import PROJECT
from tests.interop.test_agent_kernel import converged, ours, wait_for_route


def run(node, module, *words):
    with node.entered():
        command = [sys.executable, "-m", module, *map(str, words)]
        return subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, timeout=60)


def routerctl(node, *words):
    return run(node, "router_agent.control", "--socket", node.daemon.socket_file, *words)


def connect(node, port=None):
    with node.entered():
        connection = socket.socket(socket.AF_INET if port else socket.AF_UNIX)
    # With Python's own time-out, connecting fails at once while a busy agent's backlog is full.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", 60, 0))
    connection.connect(("127.0.0.1", port) if port else str(node.daemon.socket_file))
    connection.settimeout(60)
    return connection


def replies(node, sent, port=None):
    with connect(node, port) as connection, connection.makefile("rb") as lines:
        connection.sendall(sent)
        connection.shutdown(socket.SHUT_WR)
        return [json.loads(line) for line in lines]


def test_every_command_answers_for_scripts_and_for_people(network):
    a, b, _ = converged(network, "AB AC BC", Settings(retransmit=1, bfd_ms=300))
    via_b = {"address": "10.1.0.2", "interface": "eth1", "name": "B"}
    route = {
        **{"destination": b.loopback, "metric": 10, "source": "intra-area"},
        **{"next_hop": "10.1.0.2", "interface": "eth1", "next_hops": [via_b]},
        "backup": {"address": "10.1.1.2", "interface": "eth2", "name": "C"},
    }
    wait_for(lambda: route in a.daemon.command("routing_table"), "the route with its backup")
    assert a.daemon.command("neighbors")[0] == {
        **{"name": "B", "router_id": b.router_id, "ip_address": "10.1.0.2"},
        **{"interface": "eth1", "state": "Full", "is_alive": True},
    }
    status = json.loads(routerctl(a, "--json", "status").stdout)["data"]
    assert (
        status.items()
        >= {"is_running": True, "name": "A", "router_id": a.router_id, "protocol": "ospf"}.items()
    )
    assert stat.S_IMODE(a.daemon.socket_file.stat().st_mode) == 0o660
    shown = {
        "status": "router id 10.255.0.1",
        "neighbors": "B 10.255.0.2 10.1.0.2 eth1 Full",
        "routing-table": "10.255.0.2/32 10 intra-area B 10.1.0.2 on eth1 C 10.1.1.2 on eth2",
        "interfaces": "Point-to-point",
        "database": "10.255.0.3",
        "bfd": "B 10.1.0.2 eth1",
        "counters": "kernel routes_written",
        "help": "disable Steer traffic away",
    }
    for command, words in shown.items():
        assert words in " ".join(routerctl(a, command).stdout.split())
    wrong = routerctl(a, "nieghbors")
    assert (wrong.returncode, wrong.stderr) == (
        1,
        '"nieghbors" is not a command. Did you mean "neighbors"?\n',
    )

    assert a.daemon.command("stop") is None
    assert (ours(a), a.daemon.command("status")["is_running"], a.daemon.command("neighbors")) == (
        {},
        False,
        [],
    )
    wait_for_route(b, a.loopback, None)
    a.daemon.command("stop")
    a.daemon.command("start")
    wait_for_shortest_paths(network)


def test_a_setting_that_differs_is_shown_with_both_values(network):
    a, b = network.node("A"), network.node("B")
    network.cable(a, b)
    Agent(a, Settings(dead=41)).start()
    Agent(b, Settings(dead=43)).start()
    (found,) = wait_for(lambda: a.daemon.request("neighbors")["disagreements"], "the disagreement")
    assert all(word in found["reason"] for word in ("dead", "41", "43"))
    for command in ("neighbors", "status"):
        assert f"10.1.0.2 on eth1: {found['reason']}" in routerctl(a, command).stdout


def test_bad_slow_and_many_clients_stop_neither_routing_nor_other_clients(network):
    a, b = converged(network, "AB")
    a.daemon.reconfigure(agent={"control": {"socket": str(a.daemon.socket_file), "port": 8080}})
    assert a.run("ss", "-Hltn").split()[3:-1] == ["127.0.0.1:8080"]
    assert run(a, "router_agent.control", "--port", 8080, "status").returncode == 0
    post = b'POST / HTTP/1.1\r\nHost: localhost\r\n\r\n{"command": "stop"}\n'
    assert [reply["success"] for reply in replies(a, post, port=8080)] == [False]
    nonsense = b'\xff\n[]\n{"command": 1}\n' + b"[" * 9000 + b'\n\r\n{"command": "status"}'
    *refusals, status = replies(a, nonsense)
    assert ([reply["success"] for reply in refusals], status["data"]["is_running"]) == ([False] * 4, True)
    with ExitStack() as stack:
        long = stack.enter_context(connect(a))
        long.sendall(b"x" * 20_000)
        assert b"at most 16384 bytes" in long.recv(1000)
        for _ in range(MOST_CLIENTS + 20):  # none of them ever reads
            stack.enter_context(connect(a)).sendall(b'{"command": "database"}\n' * 1000)
        b.ip("address add 10.7.0.1/32 dev lo")
        wait_for_route(a, "10.7.0.1/32", {"10.1.0.2"})
        assert a.daemon.full_neighbors() == {"10.1.0.2"}
        assert a.daemon.stop() == [0]
    assert "ERROR" not in a.daemon.log()


def test_reload_changes_what_differs_and_a_bad_file_changes_nothing(network):
    keys = {"old": (1, "first-secret"), "new": (2, "second-secret")}
    a, b, c = converged(
        network, "AB AC BC", Settings(retransmit=1, security="hmac-sha256", keys=(keys["old"],))
    )
    wait_for_value(lambda: len(b.daemon.full_neighbors()), 2, "the adjacencies")
    log = b.daemon.log()
    for step in ("old new", "new old", "new"):
        for node in (a, b, c):
            node.daemon.reconfigure(keys=tuple(keys[age] for age in step.split()))
    a.interfaces[0].cost = 50
    a.daemon.reconfigure(bfd_ms=300)
    wait_for_route(a, b.loopback, {"10.1.1.2"})

    good = a.daemon.config_file.read_text()
    for bad, cause in (
        (good.replace('"second-secret"', '""'), "security.key: must be"),
        (good.replace('/state"', '/other"'), "state_dir: changes only with a restart"),
        (good.replace("control.sock", "agent.toml").replace("= 50", "= 1"), "something other than a socket"),
    ):
        a.daemon.config_file.write_text(bad)
        reply = a.daemon.request("reload")
        assert (reply["success"], cause in reply["message"]) == (False, True), reply
    assert a.daemon.command("status")["security"] == "hmac-sha256"
    assert ours(a)[b.loopback, 20] == {"10.1.1.2"}

    del a.interfaces[1]
    a.daemon.write_configuration()
    a.daemon.send_signal(signal.SIGHUP)
    wait_for_route(a, c.loopback, {"10.1.0.2"})
    assert a.daemon.neighbors() == {"10.1.0.2": "Full"}
    assert [line for line in b.daemon.log().removeprefix(log).splitlines() if "reloaded" not in line] == []
    queries = ("status", "neighbors", "interfaces", "database", "counters", "bfd")
    assert "-secret" not in a.daemon.log() + json.dumps([a.daemon.request(query) for query in queries])


def test_what_keeps_it_from_starting_is_one_line_and_harms_no_running_agent(network):
    a, b = converged(network, "AB")
    good = a.daemon.config_file.read_text()

    def refusal(text, *before):
        (a.directory / "other.toml").write_text(text)
        with a.entered():
            command = [*before, sys.executable, "-m", "router_agent", "--config", a.directory / "other.toml"]
            result = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, timeout=60)
        (line,) = result.stderr.splitlines()
        return f"{result.returncode} {line}"

    assert "1 router-agent: another agent is running with state_dir" in refusal(good)
    assert refusal(good.replace('/state"', '/other"')).endswith("control.sock: another agent is running")
    assert "needs CAP_NET_RAW" in refusal(good, "setpriv", "--bounding-set=-net_raw")
    stranger = (
        '[[interfaces]]\nname = "eth1"\nnetwork = "point-to-multipoint"\nneighbors = {address = "10.9.0.2"}'
    )
    assert refusal(f'state_dir = "{a.directory}/other"\ncontrol.socket = "{a.directory}/s"\n{stranger}') == (
        f"2 {a.directory}/other.toml:6: interfaces[0].neighbors[0].address: "
        "10.9.0.2 is on none of the subnets of eth1 (10.1.0.0/24)"
    )
    assert a.daemon.full_neighbors() == {"10.1.0.2"}
    assert (b.loopback, 20) in ours(a)
