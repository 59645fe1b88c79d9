"""The subject's details, as NinaPro's files hold them."""

from collections.abc import Callable, Mapping

from PyQt6.QtWidgets import QWidget

from emgstudio.gui.widgets.basics import choice, choose, form, label, number
from emgstudio.gui.widgets.dialogs import Dialog

Details = Mapping[str, str | float]
_NUMBERS = {  # Field: its name, greatest value, unit and decimals.
    "age": ("Age", 120, "years", 0),
    "height": ("Height", 250, "cm", 0),
    "weight": ("Weight", 300, "kg", 1),
    "circumference": ("Forearm circumference", 80, "cm", 1),
}
_CHOICES = {
    "gender": ("Gender", {"f": "Female", "m": "Male", "x": "Other"}),
    "laterality": ("Dominant hand", {"r": "Right", "l": "Left"}),
}


class SubjectDialog(Dialog):
    def __init__(self, parent: QWidget, subject: str, details: Details, save: Callable[[Details], object]) -> None:
        super().__init__(parent, f"Subject {subject}", "Save")
        self._details, self._save = details, save
        self.numbers, self.choices = {}, {}
        fields: dict[str, QWidget] = {}
        for key, (name, most, unit, decimals) in _NUMBERS.items():
            given = details.get(key)
            value = given if isinstance(given, int | float) else 0
            fields[name] = self.numbers[key] = number(0, most, value, unit, decimals=decimals, blank="Not given")
        for key, (name, options) in _CHOICES.items():
            other = {details[key]: str(details[key])} if key in details else {}
            fields[name] = self.choices[key] = choice({"": "Not given"} | other | options)
            choose(self.choices[key], details.get(key))
        self.lay_out(label("All optional. They go into NinaPro exports.", "muted"), form(fields))

    def confirm(self) -> None:
        given = {key: box.value() for key, box in self.numbers.items()}
        given |= {key: box.currentData() for key, box in self.choices.items()}
        self._save({key: value for key, value in {**self._details, **given}.items() if value})
