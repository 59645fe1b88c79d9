"""An EMG-BIDS data set."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emgstudio import __version__
from emgstudio.core.errors import DamagedFile, Notice, OutputExists
from emgstudio.core.json_values import checked, parse_json, to_json
from emgstudio.core.layout_text import layout_in_words
from emgstudio.core.outputs import FILE_LIST, check_output, csv_text, whole_folder, write_file_list
from emgstudio.core.progress import Progress, portion
from emgstudio.core.recording import EXCLUDED, Recording, Span
from emgstudio.core.wording import counted
from emgstudio.formats.description import FORMAT, describe
from emgstudio.formats.exporting.bdf_file import Records, ascii_text, channel_labels, plan_records, write_bdf
from emgstudio.formats.exporting.bids_dataset import (
    KIND,
    PARTICIPANTS,
    UNLISTED_MARKER,
    SessionPlaces,
    earlier_participants,
    own_files,
    place_sessions,
)
from emgstudio.formats.exporting.bids_participants import described_columns, participant_row
from emgstudio.formats.exporting.channels import ExportedChannel, exported_channels
from emgstudio.formats.exporting.files import input_paths
from emgstudio.formats.exporting.plans import ExportPlan, planned_file
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.trials import spans_where

BIDS_VERSION = "1.11.0"
_PARTICIPANT_COLUMNS = "participants.json"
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


def plan(recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool) -> ExportPlan:
    places = place_sessions(recordings, out, overwrite=overwrite)
    paths = [out / f"{stem}_emg.bdf" for stem in places.stems]
    warnings: list[str] = [
        Notice(f"{folder} held another session, which is replaced.", ["overwrite"]) for folder in places.displaced
    ]
    if places.kept_count:
        warnings.append(f"The data set keeps the {counted(places.kept_count, 'other session')} in it.")
    return ExportPlan(tuple(map(planned_file, paths, recordings)), tuple(warnings))


def write(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool, progress: Progress
) -> list[Path]:
    """An earlier export in `out` is added to. Only a session that it has already needs `overwrite`."""
    earlier = own_files(out)
    check_output(out, overwrite=overwrite or bool(earlier), inputs=input_paths(recordings))
    places = place_sessions(recordings, out, overwrite=overwrite)
    if places.replaced and not overwrite:
        raise OutputExists(places.replaced[0])
    renewed = (FILE_LIST, UNLISTED_MARKER, PARTICIPANTS, _PARTICIPANT_COLUMNS)
    replaced = [file for file in earlier if file.name in renewed or set(file.parents) & set(places.replaced)]
    kept = [file.relative_to(out).as_posix() for file in earlier if file not in replaced]
    with whole_folder(out, overwrite=overwrite or bool(earlier), own_files=lambda _: replaced) as root:
        _write_dataset(root, out)
        _write_participants(root, out, recordings, places)
        for done, (recording, stem) in enumerate(zip(recordings, places.stems, strict=True)):
            folder = root / stem.parent
            folder.mkdir(parents=True)
            share = portion(progress, done / len(recordings), (done + 1) / len(recordings))
            _write_session(recording, folder, stem.name, options, share)
        write_file_list(root, KIND, kept)
        written = [out / file.relative_to(root) for file in root.rglob("*") if file.is_file()]
    return sorted(written)


def _write_dataset(root: Path, out: Path) -> None:
    """Where `out` has these files they stay, since the user is meant to fill them in."""
    if not (out / "dataset_description.json").exists():
        generator = {"Name": "emgstudio", "Version": __version__}
        facts = {"Name": out.resolve().name, "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
        _write_json(root / "dataset_description.json", facts | {"GeneratedBy": [generator]})
    if not (out / "README").exists():
        (root / "README").write_text(_README, encoding="utf-8")


def _write_participants(root: Path, out: Path, recordings: Sequence[Recording], places: SessionPlaces) -> None:
    """What the sessions say of a subject goes over what the table said. All else in it stays as it was typed."""
    folders = {stem.parts[0] for stem in places.stems}
    folders |= {session.parent.name for session in out.glob("sub-*/ses-*") if session not in places.replaced}
    emptied = {session.parent.name for session in places.replaced} - folders  # Their sessions were refiled.
    rows = {row["participant_id"]: row for row in earlier_participants(out) if row["participant_id"] not in emptied}
    for recording in recordings:
        folder = places.subjects[recording.info.subject]
        row = rows.setdefault(folder, {})
        for name, value in participant_row(folder, recording.info.details).items():
            if value is not None or name not in row:
                row[name] = _cell(value)
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    lines = [names]
    for row in rows.values():
        lines.append([row.get(name) or _UNKNOWN for name in names])
    _write_cells(root / PARTICIPANTS, lines)
    users_own = out / _PARTICIPANT_COLUMNS
    if users_own.exists() and users_own not in own_files(out):
        return
    if columns := described_columns(names) | _earlier_columns(out):
        _write_json(root / _PARTICIPANT_COLUMNS, columns)


def _earlier_columns(out: Path) -> dict[str, Any]:
    path = out / _PARTICIPANT_COLUMNS
    try:
        return checked(parse_json(path.read_bytes()), dict[str, Any])
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise DamagedFile(path, str(error), "Mend it, or delete it.") from error


def _write_session(recording: Recording, folder: Path, stem: str, options: ExportOptions, progress: Progress) -> None:
    channels = exported_channels(recording, scaled=True)
    records = plan_records(len(recording), recording.rate_hz)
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
    layout = recording.info.layout
    return {
        "TaskName": recording.info.protocol or "movements",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": layout_in_words(layout) if layout else "Not recorded by emgstudio.",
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
    _write_cells(path, [list(map(_cell, row)) for row in [names, *rows]])


def _write_cells(path: Path, rows: list[list[str]]) -> None:
    path.write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8", newline="")


def _cell(value: object) -> str:
    """A value as the text of a TSV cell: on one line, without double quotes, and never a spreadsheet's formula."""
    if isinstance(value, str):
        return csv_text(" ".join(value.replace('"', "'").split())) or _UNKNOWN
    return _UNKNOWN if value is None else str(value)
