"""Settings that are remembered between runs."""

import json
from typing import Any, TypeVar

from PyQt6.QtCore import QSettings

from emgstudio.core.log import settings_folder

Value = TypeVar("Value")


class Settings:
    """Values are stored as JSON, since QSettings alone returns them in other types than it was given."""

    def __init__(self) -> None:
        self._store = QSettings(str(settings_folder() / "settings.ini"), QSettings.Format.IniFormat)

    def get(self, key: str, default: Value) -> Value:
        """`default` also stands in for a stored value of another type."""
        try:
            value = json.loads(self._store.value(key))
        except (TypeError, ValueError):
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: Any) -> None:
        self._store.setValue(key, json.dumps(value))
