"""What a column is, going by its name and, failing that, by its values."""

import re

import numpy as np

from emgstudio.core.wording import listed
from emgstudio.formats.importing.table import Column, FileTable

_UNIT = re.compile(r"\s*[(\[\uff08]([^()\[\]]{1,20})[)\]\uff09]$")
_TIME_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us µs μs usec micros microsecond microseconds",
    "ns": "ns nanos nanosecond nanoseconds",
}
_TIME_UNIT_OF = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
_ROLE_PATTERNS = {  # The first that is found among a name's words wins.
    "rerepetition": r"^rerepetition$",
    "relabel": r"^re ?(stimulus|label)s?$",
    "time": r"\b(time ?(stamps?)?|datetime|clock|elapsed|zeit|temps|tempo|tiempo|onset)\b|^(t|ts|date|start)( \w?s)?$",
    "label": r"\b(labels?|class(es)?|gestures?|stimulus|movements?|markers?|cues?|triggers?|events?|annotations?)"
    r"( (id|name|number|channel|code))?$|^(target|activity|action|pose|motion|condition|trial type|y true)$",
    "emg": r"\b(s?emg|exg)",
    "repetition": r"^(repetitions?|reps?|(gesture|movement) counter)( (id|number))?$",
    "index": r"\b(index|idx|counter|frame|packet|seq|sequence)$"
    r"|^(sample|row|n|i|no|nr|id|unnamed)( (no|num|number|id|0))?$",
    "acc": r"\b(acc|accel\w*|acc[xyz])\b|^a ?[xyz]$",
    "glove": r"\b(cyber)?glove",
    "inclin": r"\binclin",
    "force": r"\b(force|torque|load cell)\b",
    "aux": r"\b(gyr\w*|mag[xyz]?|magnet\w*|imu|quat\w*|orientation|roll|pitch|yaw|angle|temp|temperature|aux|ecg|ekg"
    r"|eog|eeg|resp|ppg|gsr|eda)\b|^[gmq] ?[wxyz]$",
    "ignore": r"\b(subject|participant|user|session|trial|day|battery|rssi|status|not used|other|comments?|notes?)\b",
}
_COMPUTED = re.compile(r"\b(integrated|rms|rectified|average|envelope)\b", re.IGNORECASE)
_LEAST_LABEL_RUN = 25


def split_unit(heading: str) -> tuple[str, str]:
    """ "EMG 1 (mV)" is ("EMG 1", "mV")."""
    match = _UNIT.search(heading)
    return (heading[: match.start()], match[1].strip()) if match and match.start() else (heading, "")


def words_of(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def role_by_name(name: str, unit: str = "") -> str | None:
    words = words_of(name)
    if re.match(r"(end|stop|offset|duration|length)\b", words):  # Of a label, beside the time that it starts.
        return "ignore"
    if unit.lower() in _TIME_UNIT_OF or words in _TIME_UNIT_OF:
        return "time"
    role = next((role for role, pattern in _ROLE_PATTERNS.items() if re.search(pattern, words)), None)
    # Delsys calls a sensor "Trigno EMG 1" and its accelerometer "Trigno EMG 1: ACC X".
    if role == "emg":
        rest = words.split("emg")[-1]
        role = next((other for other in ("acc", "aux") if re.search(_ROLE_PATTERNS[other], rest)), role)
        role = "ignore" if re.search(r"\b(status|battery|rssi)\b", rest) else role
    if role == "index" and re.search(r"\b(flexor|extensor|finger)\b", words):
        return None
    return role or {"g": "acc", "m/s^2": "acc", "m/s²": "acc", "°/s": "aux", "deg/s": "aux"}.get(unit.lower())


def stated_time_unit(name: str, unit: str) -> str:
    return next((_TIME_UNIT_OF[word] for word in [unit.lower(), *words_of(name).split()] if word in _TIME_UNIT_OF), "")


def role_by_values(column: Column) -> str | None:
    """No EMG only ever rises, counts in ones or holds whole numbers for seconds on end."""
    values = column.values[:200_000]
    values = values[np.isfinite(values)]
    if column.texts is not None:
        is_date = any(re.match(r"\d+[-/.]\w+[-/.]\d", text) for text in column.texts[:3])
        return "label" if 0 < _changes(column.values) <= len(column.values) / 5 and not is_date else "ignore"
    steps = np.diff(values.astype(float))
    if not len(steps):
        return None
    is_whole = not np.any(values % 1)
    if is_whole and np.mean(steps == 1) > 0.9:
        return "index"
    if is_whole and np.abs(values).max() < 1000 and 0 < _changes(column.values) < len(column.values) / _LEAST_LABEL_RUN:
        return "label"
    if np.mean(steps < 0) <= 0.01 and np.count_nonzero(steps > 0) > 10 * np.count_nonzero(steps < 0):
        return "time"
    return None


def keep_one_of_each(table: FileTable) -> None:
    """A table has one clock and one set of labels. The finest clock and the first of the others are used."""
    for role in ("time", "index", "label", "relabel", "repetition", "rerepetition"):
        columns = table.having(role)
        if role == "time":
            columns.sort(key=lambda column: -_changes(column.values[:2000]))
        if role == "label":
            columns.sort(key=lambda column: (not _changes(column.values), role_by_name(column.name) != "label"))
        for column in columns[1:]:
            column.role = "ignore"
            column.is_guessed = False
            if role == "label":
                table.warn(f"the labels are taken from '{columns[0].name}' and not from '{column.name}'.", ["roles"])


def settle_unnamed(table: FileTable) -> None:
    """Signals with an empty role are the EMG, unless others are known to be."""
    unnamed = table.having("")
    names = listed((column.name for column in unnamed), 4)
    role = "aux" if table.having("emg") else "emg"
    for column in unnamed:
        column.role = role
    if unnamed and role == "emg":
        table.warn(f"no channel is marked as EMG, so these are taken for it: {names}.", ["roles"])
    elif unnamed:
        table.warn(f"only the channels marked as EMG are classified, and not {names}.", ["roles"])


def prefer_raw_emg(table: FileTable) -> None:
    """An envelope that the program computed beside the raw signal is kept, and not classified."""
    computed = [column for column in table.having("emg") if _COMPUTED.search(column.name)]
    if len(computed) < len(table.having("emg")):
        for column in computed:
            column.role = "aux"


def mention_triggers(table: FileTable, digital: list[Column]) -> None:
    """A digital input is no signal, but one that changes may hold the cues."""
    for column in digital:
        if _changes(column.values):
            table.warn(
                f"the digital input '{column.name}' changes. If it marks the cues, use it as the label.", ["roles"]
            )


def _changes(values: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(values[np.isfinite(values)])))
