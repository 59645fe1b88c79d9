"""How particular programs write their files. These descriptions are tried before any guessing.

To add a program, add a module here with one or both of these functions. Each returns None for a file of another's.

    def read_text(file: TextFile) -> FileTable | None
    def read_mat(mat: MatFile) -> FileTable | None
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import Any

from emgstudio.formats.importing.readers.mat_file import MatFile
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.table import FileTable


def read_known_text(file: TextFile) -> FileTable | None:
    return _first_table("read_text", file)


def read_known_mat(mat: MatFile) -> FileTable | None:
    return _first_table("read_mat", mat)


def _first_table(function_name: str, file: TextFile | MatFile) -> FileTable | None:
    """The table from the first program's reader that recognises the file."""
    for read in _program_readers(function_name):
        if table := read(file):
            return table
    return None


@cache
def _program_readers(name: str) -> list[Callable[[Any], FileTable | None]]:
    modules = [importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    return [getattr(module, name) for module in modules if hasattr(module, name)]
