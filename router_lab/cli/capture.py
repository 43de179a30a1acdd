"""`capture`: a node's packets as pcap, for Wireshark."""

from __future__ import annotations

import re
import select
import shlex
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from router_agent.config.problems import did_you_mean
from router_lab.cli.options import Call, lab_command, output_option
from router_lab.cli.shell import complete_node
from router_lab.errors import LabError
from router_lab.topology import Node

if TYPE_CHECKING:
    from paramiko import Channel

# With no terminal, nothing tells a remote program that we have gone. So the end of its input ends it.
_UNTIL_INPUT_ENDS = 'exec 3<&0; "$@" & pid=$!; { cat <&3; kill $pid; } >/dev/null 2>&1 & wait $pid'


@click.command()
@click.argument("node", shell_complete=complete_node)
@click.argument("interface")
@click.argument("expression", metavar="[FILTER]...", nargs=-1)
@output_option("-w", help="A file or a named pipe.")
@click.option("-c", "--count", type=click.IntRange(1), metavar="N", help="End after so many packets.")
@click.option("--seconds", type=click.FloatRange(0, min_open=True), metavar="S", help="End after so long.")
@lab_command
def capture(
    call: Call,
    node: str,
    interface: str,
    expression: tuple[str, ...],
    output: Path,
    count: int | None,
    seconds: float | None,
) -> None:
    """Write the packets on NODE's INTERFACE as pcap, until Ctrl-C.

    INTERFACE may also be a link's name, or "any". FILTER is tcpdump's, such as "proto ospf".
    """
    from router_lab.remote.ssh import Hosts

    found = call.lab.node(node)
    device, to_stdout = _device(found, interface), output == Path("-")
    if to_stdout and (call.as_json or sys.stdout.isatty()):
        raise LabError("pcap is not text: give -o FILE, or pipe it into `wireshark -k -i -`.")
    tcpdump = ["tcpdump", "-n", "-U", "--immediate-mode", "-w", "-", "-i", device]
    tcpdump += [*(["-c", str(count)] if count else []), "--", *expression]

    with Hosts(call.plan) as hosts, ExitStack() as files:

        def open_output() -> int:
            descriptor = sys.stdout.fileno() if to_stdout else files.enter_context(output.open("wb")).fileno()
            click.echo(f"Capturing on {found.name} {device}. Ctrl-C ends it.", err=True)
            return descriptor

        channel = hosts[found.name].backend.start(shlex.join(["sh", "-c", _UNTIL_INPUT_ENDS, "sh", *tcpdump]))
        try:
            _copy(channel, open_output, seconds or float("inf"))
        except BrokenPipeError:  # the reader has seen enough
            return
        except OSError as error:
            raise LabError(f"{output}: {error.strerror}.") from None
        said = channel.makefile_stderr().read().decode(errors="replace")
        status = channel.recv_exit_status()
    if status or not (counted := re.search(r"(\d+) packets? captured", said)):
        complaints = [line for line in said.splitlines() if "listening on" not in line]
        raise LabError(f"{found.name}: {' '.join(complaints) or 'the connection ended during the capture.'}")
    click.echo(f"{counted[0]}.", err=True)
    call.print_json({"file": str(output), "packets": int(counted[1])})


def _device(node: Node, typed: str) -> str:
    devices = {own.link: own.name for own in node.interfaces}
    devices |= {name: name for name in (*devices.values(), "lo", "any")}
    for name, device in devices.items():
        if name.casefold() == typed.casefold():
            return device
    listed = ", ".join(f"{own.name} ({own.link})" for own in node.interfaces)
    raise LabError(f'{node.name} has no interface "{typed}".{did_you_mean(typed, devices)} It has {listed}.')


def _copy(channel: Channel, open_output: Callable[[], int], seconds: float) -> None:
    """A signal ends tcpdump, not the copying, so the last packet is whole. A refusal opens nothing."""
    data = channel.recv(1 << 16)
    if not data:
        return
    descriptor, ends = open_output(), time.monotonic() + seconds
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    waiting = select.poll()
    waiting.register(channel, select.POLLIN)
    waiting.register(descriptor, select.POLLERR)  # a pipe that nobody reads any more
    with open(descriptor, "wb", closefd=False) as out:
        while len(signals) < 2:
            out.write(data)
            out.flush()
            if (signals or time.monotonic() >= ends) and not channel.eof_sent:
                channel.shutdown_write()
            ready, data = dict(waiting.poll(100)), b""
            if descriptor in ready:
                raise BrokenPipeError
            if ready and not (data := channel.recv(1 << 16)):
                return
    raise KeyboardInterrupt
