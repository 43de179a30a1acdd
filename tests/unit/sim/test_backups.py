"""`routerlab sim` forwards as the agent does: by the backup, until the routers have calculated again."""

import pytest

# A's way to B is the direct link, and C is its loop-free alternate. D hangs on C.
NETWORK = """
agent: {bfd: {enabled: true}}
nodes: [A, B, C, D]
links: [{name: AB, nodes: [A, B]}, [B, C], [C, A], {name: CD, nodes: [C, D]}]
"""
B = "10.255.0.2/32"


@pytest.fixture
def words(written):
    return lambda steps: ("-i", written("net.yml", NETWORK), written("faults.yml", steps), "-d", "B")


def ways_of_a(step):
    """Each time at which A's entry for B changes, with the neighbour and whether that is the backup."""
    return [
        (each["time_s"], hop["router"], hop.get("backup", False))
        for each in step["rounds"]
        for change in each["changes"]
        if change["router"] == "A" and change["entry"]
        for hop in change["entry"]["next_hops"]
    ]
