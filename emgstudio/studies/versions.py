"""What a study's numbers were computed with. Results from other code or libraries are never reused."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import emgstudio
from emgstudio.core.resources import RESOURCES

_PACKAGE = Path(emgstudio.__file__).parent
_DECIDING_PACKAGES = ("core", "dsp", "learning", "storage", "studies")
_DECIDING_RESOURCES = ("movements.toml", "recipes/*.toml")
_LIBRARIES = ("NumPy", "SciPy", "scikit-learn", "PyWavelets")


@cache
def versions() -> dict[str, str]:
    """The version of emgstudio, and of each library that can change a number."""
    own = f"{emgstudio.__version__} (code {code_digest()})"
    return {"emgstudio": own} | {name: metadata.version(name) for name in _LIBRARIES}


def code_digest() -> str:
    """A hash of the code and the resources that decide the numbers. They can change while the version does not."""
    digest = hashlib.sha256()
    if getattr(sys, "frozen", False):  # A frozen build has no source files: its code is inside the program.
        with Path(sys.executable).open("rb") as program:
            digest.update(hashlib.file_digest(program, "sha256").digest())
    else:
        digest.update(_files_digest(_PACKAGE, tuple(f"{name}/**/*.py" for name in _DECIDING_PACKAGES)))
    digest.update(_files_digest(RESOURCES, _DECIDING_RESOURCES))
    return digest.hexdigest()[:12]


def _files_digest(root: Path, patterns: tuple[str, ...]) -> bytes:
    """A hash that is the same on every system and in every folder, so that the machines of a cluster agree."""
    digest = hashlib.sha256()
    names = []
    for pattern in patterns:
        names += [path.relative_to(root).as_posix() for path in root.glob(pattern)]
    for name in sorted(names):
        content = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.digest()
