"""What a column is, going by its name and, failing that, by its values."""

import re

import numpy as np

from emgstudio.core.wording import listed
from emgstudio.formats.importing.table import Column, FileTable
from emgstudio.formats.options import AUX_ROLES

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
_ROLE_OF_UNIT = {"g": "acc", "m/s^2": "acc", "m/s²": "acc", "°/s": "aux", "deg/s": "aux"}
_LEAST_LABEL_RUN = 25
_STUDY_ROLES = ["emg"] * 10 + ["inclin"] * 2 + ["glove"] * 4  # After the timestamp.


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name and unit, such as ("EMG 1", "mV") for "EMG 1 (mV)"."""
    match = _UNIT.search(heading)
    return (heading[: match.start()], match[1].strip()) if match and match.start() else (heading, "")


def words_of(name: str) -> str:
    """A name's words in lower case with single spaces, such as "emg channel 1" for "emgChannel_1"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def role_by_name(name: str, unit: str = "") -> str | None:
    """The role that a column's name or unit suggests, or None."""
    words = words_of(name)
    if re.match(r"(end|stop|offset|duration|length)\b", words):  # Of a label, beside the time that it starts.
        return "ignore"
    if unit.lower() in _TIME_UNIT_OF or words in _TIME_UNIT_OF:
        return "time"
    role = next((role for role, pattern in _ROLE_PATTERNS.items() if re.search(pattern, words)), None)
    if role == "emg":
        role = _role_after_emg(words.split("emg")[-1])
    if role == "index" and re.search(r"\b(flexor|extensor|finger)\b", words):
        return None
    return role or _ROLE_OF_UNIT.get(unit.lower())


def signal_role(name: str, unit: str) -> str:
    """The role of a channel that is known to be a signal. Empty if its name says nothing of what kind."""
    role = role_by_name(name, unit)
    if role is None:
        return ""
    return role if role in ("emg", *AUX_ROLES) else "aux"


def _role_after_emg(words: str) -> str:
    """By the words after "EMG": Delsys calls a sensor "Trigno EMG 1" and its accelerometer "Trigno EMG 1: ACC X"."""
    if re.search(r"\b(status|battery|rssi)\b", words):
        return "ignore"
    for role in ("acc", "aux"):
        if re.search(_ROLE_PATTERNS[role], words):
            return role
    return "emg"


def stated_time_unit(name: str, unit: str) -> str:
    """The unit of time in a column's unit or name, as a key of TIME_UNITS_S. Empty if there is none."""
    for word in [unit.lower(), *words_of(name).split()]:
        if word in _TIME_UNIT_OF:
            return _TIME_UNIT_OF[word]
    return ""


def role_by_values(column: Column) -> str | None:
    """The role of a column that cannot be EMG, or None.

    Values that count in ones are an index, whole numbers that seldom change are labels, and rising ones are times.
    """
    values = column.values[:200_000]
    values = values[np.isfinite(values)]
    if column.texts is not None:
        is_date = any(re.match(r"\d+[-/.]\w+[-/.]\d", text) for text in column.texts[:3])
        return "label" if 0 < _change_count(column.values) <= len(column.values) / 5 and not is_date else "ignore"
    steps = np.diff(values.astype(float))
    if not len(steps):
        return None
    is_whole = not np.any(values % 1)
    if is_whole and np.mean(steps == 1) > 0.9:
        return "index"
    if (
        is_whole
        and np.abs(values).max() < 1000
        and 0 < _change_count(column.values) < len(column.values) / _LEAST_LABEL_RUN
    ):
        return "label"
    if np.mean(steps < 0) <= 0.01 and np.count_nonzero(steps > 0) > 10 * np.count_nonzero(steps < 0):
        return "time"
    return None


def keep_one_column_per_role(table: FileTable) -> None:
    """A table has one clock and one set of labels. The finest clock and the first of the others are used."""
    for role in ("time", "index", "label", "relabel", "repetition", "rerepetition"):
        columns = table.having(role)
        if role == "time":
            columns.sort(key=lambda column: -_change_count(column.values[:2000]))
        if role == "label":
            columns.sort(key=lambda column: (not _change_count(column.values), role_by_name(column.name) != "label"))
        for column in columns[1:]:
            column.role = "ignore"
            column.is_guessed = False
            if role == "label":
                table.warn(f"the labels are taken from '{columns[0].name}' and not from '{column.name}'.", ["roles"])


def assign_missing_roles(table: FileTable) -> None:
    """Give the signals that have an empty role the role of EMG, or of auxiliary signals if others are EMG."""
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
        if _change_count(column.values):
            table.warn(
                f"the digital input '{column.name}' changes. If it marks the cues, use it as the label.", ["roles"]
            )


def _change_count(values: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(values[np.isfinite(values)])))


def has_study_layout(table: FileTable) -> bool:
    """Whether it could be a signal file of the repeatability study: no header, a timestamp and 16 signals."""
    columns = table.columns
    return table.headerless and len(columns) == 1 + len(_STUDY_ROLES) and columns[0].role == "time"


def ends_in_other_sensors(table: FileTable) -> bool:
    """Whether the last six signals are far larger than the first ten, as angles and glove counts are beside volts."""
    levels = np.array([np.abs(np.nan_to_num(column.values[:20_000])).mean() for column in table.columns[1:]])
    return bool(np.median(levels[10:]) > 10 * np.median(levels[:10]))


def use_study_layout(table: FileTable) -> None:
    """Give the columns the roles that they have in the repeatability study's files."""
    if table.is_study_layout:
        return
    for column, role in zip(table.columns[1:], _STUDY_ROLES, strict=True):
        column.role = role
        column.is_guessed = False
    table.is_study_layout = True
    table.format = "Repeatability study"
    table.warn("it is read as the repeatability study's layout: time, 10 EMG, 2 inclinometer and 4 glove columns.")
