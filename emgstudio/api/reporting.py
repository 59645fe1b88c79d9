"""A job's warnings as Python's own."""

import warnings
from collections.abc import Iterable

from emgstudio.core.errors import Notice


class EmgStudioWarning(UserWarning):
    """Something was assumed, left out or suspect. The window and the commands show the same sentences."""


def warn_of(sentences: Iterable[str]) -> None:
    """Call it from the public function itself, so that a warning points at the user's line."""
    for sentence in sentences:
        options = sentence.options if isinstance(sentence, Notice) else ()
        hint = f" (See {', '.join(f'{option}=' for option in options)}.)" if options else ""
        warnings.warn(f"{sentence}{hint}", EmgStudioWarning, stacklevel=3)
