"""An EMG-BIDS data set."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emgstudio import __version__
from emgstudio.core.json_values import to_json
from emgstudio.core.outputs import check_output, csv_text, listed_files, whole_folder, write_file_list
from emgstudio.core.progress import Progress, portion
from emgstudio.core.recording import EXCLUDED, Recording, Span
from emgstudio.formats.description import FORMAT, describe
from emgstudio.formats.exporting.bdf_file import Records, ascii_text, channel_labels, plan_records, write_bdf
from emgstudio.formats.exporting.channels import ExportedChannel, exported_channels
from emgstudio.formats.exporting.files import input_paths
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.trials import spans_where

BIDS_VERSION = "1.11.0"
_KIND = "bids"
_UNLISTED_MARKER = ".emgstudio-export"  # Of an export from before they had a list of their files.
_UNLISTED_FILES = re.compile(
    r"README|dataset_description\.json|participants\.tsv|\.emgstudio-export"
    r"|sub-\w+/ses-\w+/emg/sub-\w+_ses-\w+_task-[^\W_]+_(emg\.bdf|emg\.json|channels\.tsv|events\.tsv|events\.json)"
)
_UNKNOWN = "n/a"
_EVENT_COLUMNS = {
    "trial_type": "The movement. Names that begin with BAD mark samples that are neither rest nor a valid movement.",
    "value": "The movement's number.",
    "repetition": "The repetition of this movement, from 1.",
    "cue_onset": "When the cue was shown, in seconds. The onset is that of the real movement, if found.",
    "cue_duration": "How long the cue was shown, in seconds.",
}
_README = """Surface EMG of cued hand movements, exported by emgstudio.

Each events file lists the movements. Whatever no event covers is rest. Events whose trial_type begins with BAD mark
pauses, trials that were not accepted, places where samples were lost, and the padding that fills the last BDF record.
"""


def write(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool, progress: Progress
) -> list[Path]:
    check_output(out, overwrite=overwrite, inputs=input_paths(recordings))
    subjects = _distinct_labels(dict.fromkeys(recording.info.subject for recording in recordings), "01")
    with whole_folder(out, overwrite=overwrite, own_files=_own_files) as root:
        _write_dataset(root, out.resolve().name, {subjects[r.info.subject]: r for r in recordings})
        for done, recording in enumerate(recordings):
            subject = f"sub-{subjects[recording.info.subject]}"
            folder = _unused_folder(root / subject, _session_label(recording)) / "emg"
            folder.mkdir(parents=True)
            stem = f"{subject}_{folder.parent.name}_task-{_label(recording.info.protocol) or 'movements'}"
            share = portion(progress, done / len(recordings), (done + 1) / len(recordings))
            _write_session(recording, folder, stem, options, share)
        write_file_list(root, _KIND)
    return sorted(listed_files(out, _KIND))


def _own_files(root: Path) -> list[Path]:
    if (root / _UNLISTED_MARKER).is_file():
        return [path for path in root.rglob("*") if _UNLISTED_FILES.fullmatch(path.relative_to(root).as_posix())]
    return listed_files(root, _KIND)


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", ascii_text(text))[:40]


def _distinct_labels(codes: Iterable[str], fallback: str) -> dict[str, str]:
    """BIDS allows letters and digits only, so S-1 and S1 would otherwise become one subject."""
    labels: dict[str, str] = {}
    for code in codes:
        label = _label(code) or fallback
        while label.lower() in map(str.lower, labels.values()):
            label += "x"
        labels[code] = label
    return labels


def _session_label(recording: Recording) -> str:
    info = recording.info
    if info.purpose == "recalibration":
        return f"day{info.day or 1:02d}recalibration"
    return f"day{info.day or 1:02d}session{info.session or 1:02d}"


def _unused_folder(subject: Path, label: str) -> Path:
    folder, number = subject / f"ses-{label}", 1
    while folder.exists():
        number += 1
        folder = subject / f"ses-{label}n{number}"
    return folder


def _write_dataset(root: Path, name: str, subjects: dict[str, Recording]) -> None:
    generator = {"Name": "emgstudio", "Version": __version__}
    _write_json(
        root / "dataset_description.json",
        {"Name": name, "BIDSVersion": BIDS_VERSION, "DatasetType": "raw", "GeneratedBy": [generator]},
    )
    (root / "README").write_text(_README, encoding="utf-8")
    rows = []
    for label, recording in subjects.items():
        details = recording.info.details
        age = details.get("age")
        sex = {"m": "M", "f": "F"}.get(str(details.get("gender", ""))[:1].lower())
        hand = {"l": "L", "r": "R"}.get(str(details.get("laterality", ""))[:1].lower())
        rows.append([f"sub-{label}", None if isinstance(age, str) or not age else min(age, 89), sex, hand])
    _write_tsv(root / "participants.tsv", ["participant_id", "age", "sex", "handedness"], rows)


def _write_session(recording: Recording, folder: Path, stem: str, options: ExportOptions, progress: Progress) -> None:
    channels, records = exported_channels(recording, scaled=True), plan_records(len(recording), recording.rate_hz)
    events = _events(recording, records)
    write_bdf(channels, records, [(e[0], e[1], e[2]) for e in events], folder / f"{stem}_emg.bdf", progress)
    _write_json(folder / f"{stem}_emg.json", _sidecar(recording, channels, records, options))
    rows = [_channel_row(channel, label) for channel, label in zip(channels, channel_labels(channels), strict=True)]
    _write_tsv(folder / f"{stem}_channels.tsv", ["name", "type", "units", "description", "status"], rows)
    _write_tsv(folder / f"{stem}_events.tsv", ["onset", "duration", *_EVENT_COLUMNS], events)
    _write_json(folder / f"{stem}_events.json", {name: {"Description": text} for name, text in _EVENT_COLUMNS.items()})


def _sidecar(
    recording: Recording, channels: list[ExportedChannel], records: Records, options: ExportOptions
) -> dict[str, Any]:
    return {
        "TaskName": recording.info.protocol or "movements",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "Not recorded by emgstudio.",
        "EMGReference": _UNKNOWN,
        "SamplingFrequency": records.rate_hz,
        "PowerLineFrequency": options.mains_hz or _UNKNOWN,
        "RecordingType": "discontinuous" if len(recording.segments()) > 1 else "continuous",
        "RecordingDuration": records.number * records.duration_s,
        "SoftwareFilters": _UNKNOWN,
        "EMGChannelCount": sum(channel.channel.role != "aux" for channel in channels),
        FORMAT: describe(recording, [channel.channel for channel in channels]),
    }


def _channel_row(exported: ExportedChannel, label: str) -> list[object]:
    channel = exported.channel
    kind = "MISC" if channel.role == "aux" else "EMG"
    return [label, kind, ascii_text(channel.unit), channel.name, "bad" if channel.role == "excluded" else "good"]


def _events(recording: Recording, records: Records) -> list[list[Any]]:
    def seconds(span: Span) -> list[float]:
        return [round(span.start / records.rate_hz, 6), round(span.length / records.rate_hz, 6)]

    events = [
        [*seconds(t.span), recording.movement(t.movement).name, t.movement, t.repetition, *seconds(t.cue)]
        for t in recording.trials
        if t.accepted and t.span.length
    ]
    invalid = ~np.isfinite(recording.emg()).all(axis=1)
    marks = [(span, "BAD_excluded") for span in spans_where((recording.labels() == EXCLUDED) | invalid)]
    marks += [(Span(segment.start, segment.start + 1), "BAD_gap") for segment in recording.segments()[1:]]
    marks += [(Span(len(recording), records.padded_length), "BAD_padding")]
    events += [[*seconds(span), name, None, None, None, None] for span, name in marks if span.length]
    return sorted(events, key=lambda event: event[0])


def _write_json(path: Path, value: object) -> None:
    path.write_bytes(to_json(value, indent=1))


def _write_tsv(path: Path, names: list[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        text = csv_text(" ".join(value.replace('"', "'").split())) if isinstance(value, str) else value
        return _UNKNOWN if text in (None, "") else str(text)

    path.write_text("".join("\t".join(map(cell, row)) + "\n" for row in [names, *rows]), encoding="utf-8", newline="")
