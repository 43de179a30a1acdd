"""Where the playbooks, roles and templates are: beside this package, or in it once it is installed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = _PACKAGE / "ansible" if (_PACKAGE / "ansible").is_dir() else _PACKAGE.parent
TEMPLATES = ROOT / "templates"
DEFAULT_TOPOLOGY = Path("inventory/lab.yml")
