"""Passing a job's warnings on through Python's `warnings` module."""

import warnings
from collections.abc import Iterable

from emgstudio.core.errors import Notice


class EmgStudioWarning(UserWarning):
    """Something was assumed, left out or suspect. The window and the commands show the same sentences."""


def issue_warnings(sentences: Iterable[str]) -> None:
    """Call it from the public function itself, so that a warning points at the user's line."""
    for sentence in sentences:
        options = sentence.options if isinstance(sentence, Notice) else ()
        keywords = ", ".join(f"{option}=" for option in options)
        hint = f" (See {keywords}.)" if keywords else ""
        warnings.warn(f"{sentence}{hint}", EmgStudioWarning, stacklevel=3)
