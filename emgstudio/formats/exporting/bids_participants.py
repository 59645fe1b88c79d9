"""BIDS's table of participants, from the subjects' details."""

from typing import Any

from emgstudio.core.subject_details import DETAILS, Details

_OLDEST = 89  # BIDS asks for older ages to be capped, since they can identify a person.
_SEXES = {"m": "M", "f": "F", "x": "O"}
_HANDS = {"l": "L", "r": "R"}
_IN_BIDS_OWN_COLUMNS = ("age", "gender", "laterality")
_OTHER_DETAILS = {key: detail for key, detail in DETAILS.items() if key not in _IN_BIDS_OWN_COLUMNS}


def participant_row(folder: str, details: Details) -> dict[str, object]:
    """None where nobody said."""
    age = details.get("age")
    row: dict[str, object] = {
        "participant_id": folder,
        "age": None if isinstance(age, str) or not age else min(age, _OLDEST),
        "sex": _SEXES.get(str(details.get("gender", ""))[:1].lower()),
        "handedness": _HANDS.get(str(details.get("laterality", ""))[:1].lower()),
    }
    return row | {key: details[key] for key in _OTHER_DETAILS if key in details}


def described_columns(names: list[str]) -> dict[str, Any]:
    """For participants.json: those of `names` that BIDS does not define."""
    columns: dict[str, Any] = {}
    for key, detail in _OTHER_DETAILS.items():
        if key in names:
            columns[key] = {"Description": f"{detail.caption} ({detail.unit})" if detail.unit else detail.caption}
            if detail.choices:
                columns[key]["Levels"] = dict(detail.choices)
    return columns
