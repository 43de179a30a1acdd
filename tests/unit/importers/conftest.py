import textwrap

import pytest

from router_lab.importers import import_topology


@pytest.fixture
def imported(tmp_path):
    """`imported(name, text, {other files})` writes the files, and imports the first."""

    def imported(name, content, others=None, as_is=False):
        for path, text in {name: content, **(others or {})}.items():
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            data = text if isinstance(text, bytes) else textwrap.dedent(text).lstrip("\n").encode()
            (tmp_path / path).write_bytes(data)
        return import_topology(str(tmp_path / name), as_is=as_is)

    return imported


@pytest.fixture
def pair(imported):
    """A Kathará lab: a and b share 10.0.0.0/24, and each has a LAN. `pair(a's files)` adds to a's."""

    def pair(files=None, startup="", as_is=False):
        lab = {
            "a.startup": f"ip a add 10.0.0.1/24 dev eth0\nip a add 10.1.0.1/24 dev eth1\n{startup}",
            "b.startup": "ip a add 10.0.0.2/24 dev eth0\nip a add 10.2.0.1/24 dev eth1",
        }
        return imported("lab.conf", "a[0]=M\na[1]=A\nb[0]=M\nb[1]=B", lab | (files or {}), as_is)

    return pair


@pytest.fixture
def netlab(imported):
    def netlab(text):
        result = imported("n.yml", "\n        defaults.device: frr" + text)
        assert result.plan.warnings == ()
        return result

    return netlab
