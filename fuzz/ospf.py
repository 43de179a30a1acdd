"""Fuzz OSPF with atheris, which is not among the project's dependencies: `pip install atheris`.

    python -m fuzz.ospf decoders -max_total_time=60
    python -m fuzz.ospf engine -max_total_time=600

Further arguments are libFuzzer's. Keep what it finds as a test in tests/unit/ospf/.
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["router_agent.protocols.ospf"]):
    from fuzz import ospf_targets


def main() -> None:
    examples = ospf_targets.examples()
    if len(sys.argv) < 2 or sys.argv[1] not in examples:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as corpus:
        for number, example in enumerate(examples[sys.argv[1]]):
            Path(corpus, str(number)).write_bytes(example)
        atheris.Setup([sys.argv[0], *sys.argv[2:], corpus], getattr(ospf_targets, sys.argv[1]))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
