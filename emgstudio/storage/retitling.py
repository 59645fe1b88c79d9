"""Bringing the names of sessions and subjects up to date inside models and stored scores."""

import json
import re
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path

from emgstudio.core.errors import DamagedFile, reason
from emgstudio.core.outputs import whole_file
from emgstudio.storage.model_file import MODEL_HEADER, load_model, read_model_header


def retitled(text: str, titles: Mapping[str, str]) -> str:
    """`text` with each old title replaced by its new one in `titles`. "session 1" is not found in "session 12"."""
    old_titles = sorted((title for title in titles if title), key=len, reverse=True)
    if not old_titles:
        return text
    pattern = rf"(?<![\w.-])({'|'.join(map(re.escape, old_titles))})(?!\d| \d)"
    return re.sub(pattern, lambda found: titles[found[1]], text)


def retitle_model(path: Path, subjects: Mapping[str, str], titles: Mapping[str, str]) -> None:
    """Change only what the header says in words. The id and the arrays stay as they are."""
    load_model(path)  # Nothing is rewritten that is not sound.
    header = read_model_header(path)
    codes = dict.fromkeys(subjects.get(code, code) for code in header["subject"].split(", "))
    changed = header | {
        "subject": ", ".join(codes),
        "seen": [seen | {"title": titles.get(seen["title"], seen["title"])} for seen in header["seen"]],
        "history": [retitled(step, titles) for step in header["history"]],
    }
    if changed == header:
        return
    try:
        with (
            whole_file(path, overwrite=True) as draft,
            zipfile.ZipFile(path) as old,
            zipfile.ZipFile(draft, "w") as new,
        ):
            new.writestr(MODEL_HEADER, json.dumps(changed, indent=1))
            for name in old.namelist():
                if name != MODEL_HEADER:
                    with old.open(name) as source, new.open(name, "w") as target:
                        shutil.copyfileobj(source, target)
    except zipfile.BadZipFile as error:
        raise DamagedFile(path, reason(error)) from error
