"""Fuzz OSPF with atheris, which is not among the project's dependencies: `pip install atheris`.

    python -m fuzz.ospf decoders -max_total_time=60
    python -m fuzz.ospf engine -max_total_time=600

The target `nssa` is `engine` in a not-so-stubby area. A 3 after any target's name makes it version 3.
Further arguments are libFuzzer's. Keep what it finds as a test in tests/unit/ospf/.
"""

import atheris

from fuzz.running import run

with atheris.instrument_imports(include=["router_agent.protocols.ospf"]):
    from fuzz import ospf_targets

if __name__ == "__main__":
    run(ospf_targets, __doc__)
