"""The program that reads the queues' counters, against the kernel's queues in a namespace of its own."""

import json
import os
import subprocess
import sys
import time

import pytest

from router_lab.observe.on_node import queues

# A link with a delay has its queue below netem, which some kernels lack. HTB stands in for that.
BELOW = (
    "root handle 1: htb default 1; tc class add dev lo classid 1:1 htb rate 1gbit;"
    " tc qdisc add dev lo parent 1:1"
)
SEND = """
import socket
own = socket.socket(type=socket.SOCK_DGRAM)
own.bind(('127.0.0.1', 0))
for _ in range(%d):
    own.sendto(bytes(958), own.getsockname())
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="network namespaces need root")
@pytest.mark.parametrize("place", ["root", BELOW], ids=["alone", "below another"])
def test_each_queue_is_counted_from_zero_and_loses_its_packets_when_it_is_removed(place):
    command = ["unshare", "--net", sys.executable, queues.__file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as program:

        def dropped_after(script):
            if script:
                subprocess.run(
                    ["nsenter", f"--net=/proc/{program.pid}/ns/net", "sh", "-ec", script], check=True
                )
            asked, dropped = time.time(), 0
            print(file=program.stdin, flush=True)
            for report in map(json.loads, program.stdout):
                dropped += sum(each[4] for each in report["slices"])
                if report["now"] >= asked:
                    return dropped
            raise AssertionError("the program has ended")

        dropped_after("")  # it is in its namespace once it answers
        # Of packets of 1,000 bytes, the bucket passes one and the queue holds three.
        make = f"ip link set lo up; tc qdisc add dev lo {place} handle 2: tbf rate 8bit burst 1000 limit 3000"
        for sent in (50, 20):
            assert dropped_after(f'{make}; {sys.executable} -Sc "{SEND % sent}"') == sent - 4
            assert dropped_after("tc qdisc del dev lo root") == 3
