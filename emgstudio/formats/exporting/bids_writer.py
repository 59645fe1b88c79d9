"""An EMG-BIDS data set."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emgstudio import __version__
from emgstudio.core.errors import Notice, OutputExists
from emgstudio.core.layout_text import layout_in_words
from emgstudio.core.outputs import FILE_LIST, check_output, whole_folder, write_file_list
from emgstudio.core.progress import Progress, portion
from emgstudio.core.recording import EXCLUDED, Recording, Span, electrode_columns
from emgstudio.core.wording import counted
from emgstudio.formats.description import FORMAT, describe_export
from emgstudio.formats.exporting.bdf_file import BdfRecords, ascii_text, channel_labels, plan_records, write_bdf
from emgstudio.formats.exporting.bids_dataset import (
    KIND,
    NOT_AVAILABLE,
    PARTICIPANTS,
    UNLISTED_MARKER,
    own_files,
    plan_session_paths,
    write_json,
    write_tsv,
)
from emgstudio.formats.exporting.bids_participants import (
    PARTICIPANT_COLUMNS,
    write_participants,
)
from emgstudio.formats.exporting.channels import ExportedChannel, exported_channels
from emgstudio.formats.exporting.files import ExportPlan, input_paths, planned_file
from emgstudio.formats.missing_values import REMARK_COLUMN, missing_values_remark
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.trials import spans_where

BIDS_VERSION = "1.11.0"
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


class _BidsEvent(NamedTuple):
    """A row of an events file. Times are in seconds, and the fields after `duration` are `_EVENT_COLUMNS`."""

    onset: float
    duration: float
    trial_type: str
    value: int | None = None
    repetition: int | None = None
    cue_onset: float | None = None
    cue_duration: float | None = None


def plan(recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool) -> ExportPlan:
    paths = plan_session_paths(recordings, out, overwrite=overwrite)
    files = [out / f"{stem}_emg.bdf" for stem in paths.stems]
    warnings: list[str] = [
        Notice(f"{folder} held another session, which is replaced.", ["overwrite"])
        for folder in paths.of_other_sessions
    ]
    if paths.kept_count:
        warnings.append(f"The data set keeps the {counted(paths.kept_count, 'other session')} in it.")
    return ExportPlan(tuple(map(planned_file, files, recordings)), tuple(warnings))


def write(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool, progress: Progress
) -> list[Path]:
    """An earlier export in `out` is added to. Only a session that it has already needs `overwrite`."""
    earlier = own_files(out)
    may_exist = overwrite or bool(earlier)
    check_output(out, overwrite=may_exist, inputs=input_paths(recordings))
    paths = plan_session_paths(recordings, out, overwrite=overwrite)
    if paths.replaced and not overwrite:
        raise OutputExists(paths.replaced[0])
    renewed = (FILE_LIST, UNLISTED_MARKER, PARTICIPANTS, PARTICIPANT_COLUMNS)
    replaced = [file for file in earlier if file.name in renewed or any(map(file.is_relative_to, paths.replaced))]
    kept = [file.relative_to(out).as_posix() for file in earlier if file not in replaced]
    with whole_folder(out, overwrite=may_exist, own_files=lambda _: replaced) as draft:
        _write_dataset(draft, out)
        write_participants(draft, out, recordings, paths)
        for done, (recording, stem) in enumerate(zip(recordings, paths.stems, strict=True)):
            folder = draft / stem.parent
            folder.mkdir(parents=True)
            share = portion(progress, done / len(recordings), (done + 1) / len(recordings))
            _write_session(recording, folder, stem.name, options, share)
        write_file_list(draft, KIND, kept)
        written = [out / file.relative_to(draft) for file in draft.rglob("*") if file.is_file()]
    return sorted(written)


def _write_dataset(draft: Path, out: Path) -> None:
    """Write the files that describe the data set. Where `out` has them they stay, since the user fills them in."""
    if not (out / "dataset_description.json").exists():
        generator = {"Name": "emgstudio", "Version": __version__}
        facts = {"Name": out.resolve().name, "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
        write_json(draft / "dataset_description.json", facts | {"GeneratedBy": [generator]})
    if not (out / "README").exists():
        (draft / "README").write_text(_README, encoding="utf-8")


def _write_session(recording: Recording, folder: Path, stem: str, options: ExportOptions, progress: Progress) -> None:
    channels = exported_channels(recording, scaled=True)
    records = plan_records(len(recording), recording.rate_hz)
    events = _bids_events(recording, records)
    annotations = [(event.onset, event.duration, event.trial_type) for event in events]
    write_bdf(channels, records, annotations, folder / f"{stem}_emg.bdf", progress)
    write_json(folder / f"{stem}_emg.json", _emg_sidecar(recording, channels, records, options))
    _write_channels(folder / f"{stem}_channels.tsv", channels, records)
    write_tsv(folder / f"{stem}_events.tsv", ["onset", "duration", *_EVENT_COLUMNS], events)
    write_json(folder / f"{stem}_events.json", {name: {"Description": text} for name, text in _EVENT_COLUMNS.items()})


def _emg_sidecar(
    recording: Recording, channels: list[ExportedChannel], records: BdfRecords, options: ExportOptions
) -> dict[str, Any]:
    layout = recording.info.layout
    return {
        "TaskName": recording.info.protocol or "movements",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": layout_in_words(layout) if layout else "Not recorded by emgstudio.",
        "EMGReference": NOT_AVAILABLE,
        "SamplingFrequency": records.rate_hz,
        "PowerLineFrequency": options.mains_hz or NOT_AVAILABLE,
        "RecordingType": "discontinuous" if len(recording.segments()) > 1 else "continuous",
        "RecordingDuration": records.number * records.duration_s,
        "SoftwareFilters": NOT_AVAILABLE,
        "EMGChannelCount": len(electrode_columns(recording.channels)),
        FORMAT: describe_export(recording, [channel.channel for channel in channels]),
    }


def _write_channels(path: Path, channels: list[ExportedChannel], records: BdfRecords) -> None:
    names = ["name", "type", "units", "description", "status"]
    rows = [_channel_row(channel, label) for channel, label in zip(channels, channel_labels(channels), strict=True)]
    remarks = [missing_values_remark(channel.values(), records.rate_hz) for channel in channels]
    if any(remarks):
        names.append(REMARK_COLUMN)
        for row, remark in zip(rows, remarks, strict=True):
            row.append(remark)
    write_tsv(path, names, rows)


def _channel_row(exported: ExportedChannel, label: str) -> list[object]:
    channel = exported.channel
    kind = "MISC" if channel.role == "aux" else "EMG"
    return [label, kind, ascii_text(channel.unit), channel.name, "bad" if channel.role == "excluded" else "good"]


def _bids_events(recording: Recording, records: BdfRecords) -> list[_BidsEvent]:
    def seconds(samples: int) -> float:
        return round(samples / records.rate_hz, 6)

    events = [
        _BidsEvent(
            onset=seconds(trial.span.start),
            duration=seconds(trial.span.length),
            trial_type=recording.movement(trial.movement).name,
            value=trial.movement,
            repetition=trial.repetition,
            cue_onset=seconds(trial.cue.start),
            cue_duration=seconds(trial.cue.length),
        )
        for trial in recording.trials
        if trial.accepted and trial.span.length
    ]
    invalid = ~np.isfinite(recording.emg()).all(axis=1)
    bad = [(span, "BAD_excluded") for span in spans_where((recording.labels() == EXCLUDED) | invalid)]
    bad += [(Span(segment.start, segment.start + 1), "BAD_gap") for segment in recording.segments()[1:]]
    bad.append((Span(len(recording), records.padded_length), "BAD_padding"))
    events += [_BidsEvent(seconds(span.start), seconds(span.length), name) for span, name in bad if span.length]
    return sorted(events, key=lambda event: event.onset)
