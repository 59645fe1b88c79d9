"""Making a recording of what a reader found."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import check_signal
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.recording import EXCLUDED, REST, Channel, Gap, Recording, Span, electrode_columns, emg_columns
from emgstudio.dsp.signal_kind import detect_signal_kind
from emgstudio.formats.labels import MAX_LABEL, Label, Numbering, marker_column, number_labels
from emgstudio.formats.options import TIME_UNITS_S, ImportOptions
from emgstudio.formats.signals import drop_incomplete_rows, split_off_other_rates, stack_signals
from emgstudio.formats.table import SIGNAL_ROLES, Column, MissingFact, Table
from emgstudio.formats.timing import counter_gaps, read_clock, time_unit
from emgstudio.formats.trials import LABEL_VARIABLES, label_columns, spans_where, trials_from_columns

_LONGEST_DELAY_S = 1.0


class Assembled(NamedTuple):
    recording: Recording
    rate_source: str
    labels: dict[Label, Movement | None]  # What each of the file's labels became; None if it is left out.


def assemble(table: Table, options: ImportOptions) -> Assembled:
    """The table gives up its signal columns as they are copied, so that the samples are never held twice."""
    _check_columns(table)
    split_off_other_rates(table)
    dropped = drop_incomplete_rows(table)
    length = len(table.having("emg")[0].values)
    rate_hz, rate_source, stamps_s, gaps = _timing(table, options, dropped)
    check_signal(sum(column.width for column in table.having(*SIGNAL_ROLES)), rate_hz)
    if len({marker.text for marker in table.markers}) > MAX_LABEL:
        table.warn(f"its markers are left out: over {MAX_LABEL} different texts cannot be movements.")
    elif table.markers and not table.having("label", "relabel"):
        table.columns.append(
            marker_column(table.markers, np.arange(length) / rate_hz if stamps_s is None else stamps_s)
        )
    if table.streams and stamps_s is None:
        stamps_s = np.arange(length) / rate_hz
    if table.description:
        table.movements = table.description.named_movements
    numbering = number_labels(table, table.having("label", "relabel"), options)
    samples, channels = stack_signals(table)
    electrodes = samples[:, : len(electrode_columns(channels))]
    recording = Recording(
        samples,
        rate_hz,
        channels,
        options.signal_kind or detect_signal_kind(_classified(electrodes, channels), rate_hz),
        movements=numbering.movements,
        gaps=tuple(gaps),
        info=table.info,
        stamps_s=stamps_s,
        streams=tuple(table.streams),
        extras=table.extras,
        path=table.path,
    )
    recording = _as_described(recording, table, options) or _with_trials(recording, table, numbering)
    if lost := sum(gap.lost for gap in recording.gaps):
        table.warn(f"{lost:,} samples are missing in {len(recording.gaps):,} places, which are kept as gaps.")
    known = (REST_MOVEMENT, *numbering.movements)
    labels = {label: None if number == EXCLUDED else known[number] for label, number in numbering.numbers.items()}
    return Assembled(recording, rate_source, labels)


def _classified(electrodes: np.ndarray, channels: tuple[Channel, ...]) -> np.ndarray:
    """A dead lead that was excluded must not decide the kind of signal."""
    columns = emg_columns(channels)
    return electrodes if len(columns) == electrodes.shape[1] else electrodes[:, columns]


def _check_columns(table: Table) -> None:
    if not table.having("emg"):
        names = ", ".join(column.name for column in table.columns[:20])
        raise MissingFact(
            f"Nothing in {table.path} is recognised as EMG. It holds: {names}. Say which columns are EMG."
        )
    for column in table.having(*SIGNAL_ROLES, "time", "index", "repetition", "rerepetition"):
        if column.texts is not None:
            raise MissingFact(
                f"'{column.name}' in {table.path.name} holds text such as '{column.texts[-1]}', so its role cannot be "
                f"{column.role}. Correct the file, or leave the column out."
            )
    for column in table.having("time", "index", *LABEL_VARIABLES):
        if column.values.ndim > 1:
            raise MissingFact(
                f"'{column.name}' in {table.path.name} has several columns, so it cannot be {column.role}."
            )


def _timing(
    table: Table, options: ImportOptions, dropped: list[Gap]
) -> tuple[float, str, np.ndarray | None, list[Gap]]:
    rates = [(options.rate_hz, "given by you"), (table.rate_hz, table.rate_source)]
    if table.description:
        rates.insert(1, (table.description.rate_hz, "the export's description"))
    stated_hz, source = next(((rate, source) for rate, source in rates if rate), (None, ""))
    time, index = table.first("time"), table.first("index")
    stamps_s, gaps = None, list[Gap]()
    if time and len(time.values) > 1:
        times_s = np.multiply(time.values, TIME_UNITS_S[time_unit(table, time, options)], dtype=float)
        time.values = times_s[:0].copy()
        stamps_s, measured_hz, gaps = read_clock(table, times_s)
        if not stated_hz:
            stated_hz, source = measured_hz, f"measured from '{time.name}'"
        elif abs(measured_hz / stated_hz - 1) > 0.05:
            table.warn(f"the rate is taken as {stated_hz:g} Hz ({source}), but its times show {measured_hz:g} Hz.")
    if index and np.isfinite(index.values).all():
        if stamps_s is not None and np.any(np.diff(index.values) < 0):
            # A device's own counter is exact until it wraps, and the times beside it are only those of arrival.
            gaps = [gap for gap in gaps if stamps_s[gap.sample] - stamps_s[gap.sample - 1] > _LONGEST_DELAY_S]
        gaps = counter_gaps(index.values) + gaps
    if not stated_hz:
        raise MissingFact(f"{table.path} does not say its sampling rate. Import it, and give the rate.", "rate_hz")
    by_sample = {gap.sample: gap for gap in dropped + gaps}
    return float(stated_hz), source, stamps_s, [by_sample[sample] for sample in sorted(by_sample)]


def _with_trials(recording: Recording, table: Table, numbering: Numbering) -> Recording:
    length = len(recording)
    label, relabel = table.first("label"), table.first("relabel")
    shown = label or relabel
    if shown is None:
        return recording
    for column in table.having("label", "relabel"):
        if len(column.values) != length and not table.partial:
            if abs(len(column.values) - length) > 0.1 * length and not table.original:
                raise EmgStudioError(
                    f"{table.path} has {length:,} samples but {len(column.values):,} labels in '{column.name}'. "
                    "Choose other labels, or leave them out.",
                    options=["roles"],
                )
            table.warn(f"'{column.name}' has {len(column.values):,} rows and the signal {length:,}.")
    cues = numbering.apply(shown, length)
    labels = numbering.apply(relabel, length) if relabel else None
    repetitions = _repetitions(table.first("repetition"), cues), _repetitions(table.first("rerepetition"), labels)
    trials = trials_from_columns(cues, labels, *repetitions)
    excluded = cues == EXCLUDED if labels is None else (cues == EXCLUDED) | (labels == EXCLUDED)
    return replace(recording, trials=trials, pauses=spans_where(excluded))


def _repetitions(column: Column | None, labels: np.ndarray | None) -> np.ndarray | None:
    if column is None or labels is None:
        return None
    numbers, values = np.zeros(len(labels), np.int16), np.nan_to_num(column.values[: len(labels)])
    if np.abs(values).max(initial=0) >= np.iinfo(np.int16).max:
        return None
    numbers[: len(values)] = values
    during = numbers[labels > REST]
    counts_from_zero = np.count_nonzero(during == 0) > 0.02 * len(during)
    return numbers + 1 if counts_from_zero else numbers


def _as_described(recording: Recording, table: Table, options: ImportOptions) -> Recording | None:
    """One of our exports as it left, unless someone has changed its rows or labels since."""
    if not table.description:
        return None
    exported = table.description.recording(recording.samples)
    restored = replace(
        exported,
        rate_hz=recording.rate_hz,
        channels=_described_channels(exported.channels, recording.channels),
        signal_kind=options.signal_kind or exported.signal_kind,
        stamps_s=recording.stamps_s,
        extras=recording.extras,
        path=recording.path,
    )
    if table.partial:
        return restored
    if table.description.samples == len(recording):
        columns = label_columns(restored)
        labels = table.having("label", "relabel")
        if all(c.texts is not None or np.array_equal(c.values, columns[LABEL_VARIABLES[c.role]]) for c in labels):
            return restored
    table.warn("its rows or labels were changed after the export, so its trials are read from the label columns.")
    numbering = number_labels(table, table.having("label", "relabel"), options)
    emptied = replace(restored, movements=numbering.movements, trials=(), gaps=recording.gaps, pauses=())
    if table.description.samples != len(recording):  # Nobody can say where the notes and faults now lie.
        faults = tuple(replace(fault, span=Span(0, len(recording))) for fault in restored.faults)
        emptied = replace(emptied, notes=(), faults=faults)
    return _with_trials(emptied, table, numbering)


def _described_channels(described: tuple[Channel, ...], found: tuple[Channel, ...]) -> tuple[Channel, ...]:
    """The description's names and units, with the roles that the user chose."""
    if [channel.role == "aux" for channel in described] != [channel.role == "aux" for channel in found]:
        return found
    return tuple(replace(channel, role=other.role) for channel, other in zip(described, found, strict=True))
