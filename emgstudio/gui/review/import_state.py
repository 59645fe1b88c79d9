"""What the Import dialog knows and says of the files, without Qt."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from emgstudio.core.errors import Notice
from emgstudio.core.wording import counted
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import check_subject_code
from emgstudio.workflows.importing import ImportPreview

_MOST_LABELS = 12
_MOST_WARNINGS = 4


class ImportState:
    """The files, the user's corrections so far, and the latest preview that could be read."""

    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths
        self.options = ImportOptions()
        self.preview: ImportPreview | None = None

    def correct(self, **changes: Any) -> None:
        """Change fields of `options`."""
        self.options = replace(self.options, **changes)

    def roles_with(self, column_key: str, role: str) -> tuple[tuple[str, str], ...]:
        """The option `roles`, with this use of one column."""
        roles = dict(self.options.roles)
        roles[column_key] = role
        return tuple(roles.items())

    def final_options(self, typed_subject: str, day: int, session: int) -> ImportOptions:
        """With where to file the sessions. An empty text or a 0 leaves that to the files and the workspace."""
        subject = check_subject_code(typed_subject) if typed_subject.strip() else None
        return replace(self.options, subject=subject, day=day or None, session=session or None)


def preview_remarks(found: ImportPreview) -> list[str]:
    """What is missing for an import, or else the first warnings."""
    return list(found.missing.values()) if found.missing else _first_warnings(found)


def _first_warnings(found: ImportPreview) -> list[str]:
    """Those that the user can act on here come first."""
    with_remedy = [warning for warning in found.warnings if isinstance(warning, Notice) and warning.options]
    others = [warning for warning in found.warnings if warning not in with_remedy]
    warnings = [*with_remedy, *others]
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    return [*warnings[:_MOST_WARNINGS], f"There are {len(warnings):,} warnings. The session will show them all."]


def preview_headline(found: ImportPreview) -> str:
    first_file, *other_files = found.sessions[0]
    files = f"{first_file.name} and {len(other_files)} more" if other_files else first_file.name
    parts = [files, found.format]
    if found.channel_names:
        parts.append(f"{counted(len(found.channel_names), 'EMG channel')}, {found.signal_kind}")
    if found.rate_hz:
        parts.append(f"{found.rate_hz:g} Hz ({found.rate_source})")
    if found.trial_count:
        trials = counted(found.trial_count, "trial")
        parts.append(f"{trials} at the start" if found.partial else trials)
    if len(found.sessions) > 1:
        parts.append(f"the first of {len(found.sessions)} sessions")
    return "  ·  ".join(parts)


def labels_text(labels: Sequence[tuple[str, str]]) -> str:
    """Each label as the file has it, and the name that it gets if that is another."""
    if not labels:
        return "No labels were found."
    texts = []
    for value, name in labels[:_MOST_LABELS]:
        is_renamed = name and name != value
        texts.append(f"{value} → {name}" if is_renamed else value)
    if len(labels) > _MOST_LABELS:
        texts.append(f"and {len(labels) - _MOST_LABELS} more")
    return "Labels: " + "  ·  ".join(texts)
