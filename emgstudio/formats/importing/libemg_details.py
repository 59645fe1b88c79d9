"""The names of the classes, from the JSON file that LibEMG saves beside its recordings."""

import re
from pathlib import Path

from msgspec import Struct

from emgstudio.core.errors import reason
from emgstudio.core.json_values import checked, parse_json
from emgstudio.core.text_files import marked_encoding
from emgstudio.formats.importing.file_names import FileClass
from emgstudio.formats.importing.remarks import ImportRemark
from emgstudio.formats.importing.table import FileTable

_FILE_NAMES = ("collection_details.json", "metadata.json")  # Since LibEMG 1.0, and before.
_MOST_BYTES = 10_000_000


class _LibemgCollection(Struct):
    class_map: dict[str, str]


class _LibemgFileEntry(Struct):
    class_idx: int
    class_name: str


def class_names(tables: list[FileTable], file_classes: list[FileClass]) -> list[str]:
    """A name for each table, which is empty if there is none."""
    by_folder: dict[Path, dict[str, str]] = {}
    names = []
    for table, file_class in zip(tables, file_classes, strict=True):
        folder = table.path.parent
        if folder not in by_folder:
            by_folder[folder] = _names_beside(table)
        names.append(by_folder[folder].get(file_class.label, ""))
    return names


def _names_beside(table: FileTable) -> dict[str, str]:
    for path in map(table.path.with_name, _FILE_NAMES):
        try:
            if not path.is_file() or path.stat().st_size >= _MOST_BYTES:
                continue
            if names := _read_class_names(path):
                return {number: re.sub(r"[_\s]+", " ", name).strip() for number, name in names.items()}
        except (OSError, ValueError) as error:
            table.remarks.append(
                ImportRemark(path, f"it cannot be read ({reason(error)}), so the classes have no names.")
            )
    return {}


def _read_class_names(path: Path) -> dict[str, str]:
    """Each class's name by its number. Empty for another program's file of that name."""
    content = path.read_bytes()
    details = parse_json(content.decode(marked_encoding(content) or "utf-8"))
    if not isinstance(details, dict):
        return {}
    if "class_map" in details:
        return checked(details, _LibemgCollection).class_map
    entries = [
        checked(entry, _LibemgFileEntry)
        for entry in details.values()
        if isinstance(entry, dict) and "class_idx" in entry
    ]
    names = {str(entry.class_idx): entry.class_name for entry in entries}
    if any(names[str(entry.class_idx)] != entry.class_name for entry in entries):
        raise ValueError("it gives one class two names")
    return names
