"""Checks for the settings of a recipe's parts, which come from a user's file."""

from collections.abc import Collection

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.text_files import did_you_mean


def check_number(setting: str, value: object, least: float, most: float, *, whole: bool = False) -> None:
    is_wrong_type = isinstance(value, bool) or (whole and not isinstance(value, int))
    if is_wrong_type or not isinstance(value, int | float):
        wanted = "a whole number" if whole else "a number"
        raise EmgStudioError(f"{setting} must be {wanted}, without quotes, not {value!r}.")
    if not least <= value <= most:
        raise EmgStudioError(f"{setting} must be between {least:g} and {most:g}, not {value}.")


def check_switch(setting: str, value: object) -> None:
    if not isinstance(value, bool):
        raise EmgStudioError(f"{setting} must be true or false, without quotes, not {value!r}.")


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        hint = did_you_mean(str(value), choices) or f" Choose from: {', '.join(choices)}."
        raise EmgStudioError(f"{value!r} is not a known {what}.{hint}")


def check_only(value: object) -> None:
    """Check the setting `only`, which limits a filter or a feature to one kind of signal."""
    check_choice("kind of signal", value, ("any", "raw", "envelope"))
