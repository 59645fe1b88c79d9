"""CSV with a row for each sample, and a JSON sidecar for everything else."""

import csv
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from emgstudio.core.json_values import to_json
from emgstudio.core.outputs import csv_text
from emgstudio.core.progress import Progress
from emgstudio.core.recording import Recording
from emgstudio.formats.description import describe
from emgstudio.formats.exporting.channels import ExportedChannel, exported_channels, sample_times_s
from emgstudio.formats.exporting.files import Write, session_paths, write_together
from emgstudio.formats.exporting.plans import ExportPlan, planned_file
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.trials import label_columns

_BLOCK_ROWS = 8192


def plan(recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool) -> ExportPlan:
    return ExportPlan(tuple(map(planned_file, session_paths(recordings, out, ".csv"), recordings)))


def write(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool, progress: Progress
) -> list[Path]:
    files: list[tuple[Path, Write]] = []
    for recording, path in zip(recordings, session_paths(recordings, out, ".csv"), strict=True):
        channels = exported_channels(recording, scaled=options.scaled)
        files.append((path, partial(_write_rows, recording, channels)))
        files.append((path.with_suffix(".json"), partial(_write_sidecar, recording, channels)))
    return write_together(files, recordings, overwrite=overwrite, progress=progress)


def _write_rows(recording: Recording, channels: list[ExportedChannel], path: Path, progress: Progress) -> None:
    labels = label_columns(recording)
    first_s = sample_times_s(recording, 0, 1)[0]
    names = [csv_text(" ".join(channel.channel.name.split())) for channel in channels]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *names, *labels])
        for start in range(0, len(recording), _BLOCK_ROWS):
            progress(start / len(recording), f"Writing {recording.title}")
            stop = start + _BLOCK_ROWS
            values = [channel.values(start, stop) for channel in channels] + [c[start:stop] for c in labels.values()]
            times = [f"{time_s:.6f}" for time_s in sample_times_s(recording, start, stop) - first_s]
            # Each value gets the fewest digits that give it back exactly in its own type.
            cells = [column.astype(str).tolist() for column in values]
            file.write("".join(",".join(row) + "\n" for row in zip(times, *cells, strict=True)))


def _write_sidecar(recording: Recording, channels: list[ExportedChannel], path: Path, progress: Progress) -> None:
    description = describe(recording, [channel.channel for channel in channels])
    path.write_bytes(to_json(description, indent=1))
