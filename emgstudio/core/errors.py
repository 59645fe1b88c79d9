"""Errors that are meant for the user's eyes."""


class EmgStudioError(Exception):
    """Something the user can put right. The message is a sentence that names the cause and, if known, the remedy."""


class Cancelled(Exception):
    """Raised by a progress callback to abandon the work that reports to it."""


def reason(error: BaseException) -> str:
    """The plain words of an error, without an OSError's number and path."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
