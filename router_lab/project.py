"""Where the playbooks, templates and suites are: beside this package, or in it once it is installed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = _PACKAGE / "ansible" if (_PACKAGE / "ansible").is_dir() else _PACKAGE.parent
TEMPLATES = ROOT / "templates"
SUITES = ROOT / "tests/lab"
MODULE_UTILS = _PACKAGE.parent / "ansible_collections/routerlab/node/plugins/module_utils"
DEFAULT_TOPOLOGY = Path("inventory/lab.yml")
IS_CHECKOUT = (ROOT / "lab").exists()


def default_topology(folder: Path = Path()) -> Path:
    """That of this folder, or else that of the checkout."""
    own = folder / DEFAULT_TOPOLOGY
    return ROOT / DEFAULT_TOPOLOGY if IS_CHECKOUT and not own.exists() else own
