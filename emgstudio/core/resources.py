"""Where the files that ship with emgstudio are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds these folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent

RESOURCES = _ROOT / "resources"
PROTOCOLS = _ROOT / "protocols"
MANUAL = _ROOT / "docs"
