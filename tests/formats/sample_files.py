"""Small recordings and files for the format tests."""

import struct
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.io import savemat

from emgstudio.core.movements import catalogue
from emgstudio.core.recording import AuxStream, Channel, Fault, Gap, Note, Recording, Span, Trial
from emgstudio.core.session_info import SessionInfo
from emgstudio.formats.importing import read_session
from emgstudio.formats.options import ImportOptions

RATE_HZ = 200


def session(ids=("wrist-flexion", "fist"), repetitions=2, *, subject="S07", day=1, number=1):
    """Three channels of counts. Each cue lasts 1 s and follows 2 s of rest; the movement is 0.1 s behind it."""
    plan = list(product(range(1, len(ids) + 1), range(1, repetitions + 1)))
    trials = tuple(
        Trial(movement, repetition, Span(start, start + 200), Span(start + 20, start + 220), "online")
        for (movement, repetition), start in zip(plan, range(400, 10**6, 600), strict=False)
    )
    length = 600 * len(plan) + 437
    loudness = np.full((length, 1), 5)
    for trial in trials:
        loudness[slice(*trial.span)] = 100
    return Recording(
        (512 + np.random.default_rng(0).normal(size=(length, 3)) * loudness).astype(np.int16),
        RATE_HZ,
        tuple(Channel(f"EMG {n}", "µV", scale=0.5) for n in (1, 2, 3)),
        "raw",
        movements=tuple(catalogue()[key] for key in ids),
        trials=trials,
        info=SessionInfo(subject, day, number, protocol="Short check", details={"age": 31, "gender": "f"}),
        stamps_s=100 + np.arange(length) / RATE_HZ,
    )


def eventful():
    """With a rejected trial, a pause, two gaps, a channel left out, an accelerometer and a glove."""
    plain = session()
    stamps_s = plain.stamps_s.copy()
    stamps_s[100:] += 0.05
    stamps_s[1700:] += 0.1
    glove_s = np.arange(99, 112, 0.04)
    return replace(
        plain,
        samples=np.c_[plain.samples[:, :1] // 7, plain.samples],
        channels=(Channel("Tilt", "g", "aux", "acc"), *plain.channels[:2], replace(plain.channels[2], role="excluded")),
        trials=(plain.trials[0], replace(plain.trials[1], status="rejected"), *plain.trials[2:]),
        gaps=(Gap(100, 10, "checksum"), Gap(1700, 20, "timeout")),
        pauses=(Span(2000, 2100),),
        notes=(Note(5, "Électrode moved"),),
        faults=(Fault("lead", Span(900, 1500), "EMG 3 was flat.", "EMG 3"),),
        stamps_s=stamps_s,
        streams=(AuxStream("glove", (Channel("Thumb", "°", "aux", "glove"),), 2 * glove_s[:, None], glove_s),),
    )


def ninapro_variables(labels=range(1, 13), channels=10, **more):
    cues = np.concatenate([np.repeat([0, label, 0, label, 0], 30) for label in labels])
    repetitions = np.tile(np.repeat([0, 1, 0, 2, 0], 30), len(labels))
    columns = {"stimulus": cues, "repetition": repetitions}
    columns |= {"restimulus": np.roll(cues, 5), "rerepetition": np.roll(repetitions, 5)}
    variables = {name: column.astype(float)[:, None] for name, column in columns.items()}
    return {"emg": np.random.default_rng(1).random((len(cues), channels)), "subject": 1.0} | variables | more


def write_mat(path, variables):
    savemat(path, {name: value for name, value in variables.items() if value is not None})
    return path


def read(*paths, **options):
    """The files as one recording, and the warnings as one text."""
    recording = read_session(paths, ImportOptions(**options))
    return recording, " ".join(recording.provenance.warnings)


def ids(recording):
    return [movement.id for movement in recording.movements]


def signal_file(paths):
    return next(path for path in paths if path.suffix in (".mat", ".csv", ".bdf"))


def lines(*columns, header=None, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return [header, *rows] if header else rows


def write(path, rows, encoding="utf-8", end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((end.join(rows) + end).encode(encoding))
    return path


def names(recording, role="emg"):
    return [channel.name for channel in recording.channels if channel.role == role]


def cued(recording):
    """Each trial as its movement's id and its cue."""
    return [(recording.movement(trial.movement).id, *trial.cue) for trial in recording.trials]


def losses(recording):
    return [(gap.sample, gap.lost) for gap in recording.gaps]


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, kind, rate_hz, stamps_s, rows, channels=""):
    is_text = isinstance(rows[0], str)
    header = (
        f"<info><name>Device {number}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'int16'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = []
    for stamp_s, row in zip(stamps_s, rows, strict=True):
        values = bytes([1, len(row)]) + row.encode() if is_text else row.astype("<i2").tobytes()
        samples.append(struct.pack("<Bd", 8, stamp_s) + values)
    blocks = [samples[start : start + 100] for start in range(0, len(samples), 100)]
    chunks = [_chunk(3, struct.pack("<IBI", number, 4, len(block)) + b"".join(block)) for block in blocks]
    return _chunk(2, struct.pack("<I", number) + header.encode()) + b"".join(chunks)


def write_xdf(path, streams):
    path.write_bytes(b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>") + b"".join(streams))
    return path


def excluding(recording, *columns):
    """With the electrodes in these columns excluded, and no others."""
    channels = list(recording.channels)
    for column, channel in enumerate(channels):
        if channel.role != "aux":
            channels[column] = replace(channel, role="excluded" if column in columns else "emg")
    return replace(recording, channels=tuple(channels))
