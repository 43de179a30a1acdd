"""Fuzz BGP with atheris, which is not among the project's dependencies: `pip install atheris`.

    python -m fuzz.bgp decoders -max_total_time=60
    python -m fuzz.bgp engine -max_total_time=600

Further arguments are libFuzzer's. Keep what it finds as a test in tests/unit/bgp/.
"""

import atheris

from fuzz.running import run

with atheris.instrument_imports(include=["router_agent.protocols.bgp"]):
    from fuzz import bgp_targets

if __name__ == "__main__":
    run(bgp_targets, __doc__)
