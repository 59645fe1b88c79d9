"""False alarms of the lead monitor on six public data sets, and how soon it finds planted faults.

python -m benchmarks.lead_faults
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.unibo import datasets, session, users
from emgstudio.core.recording import SignalKind
from emgstudio.dsp.lead_faults import LeadMonitor
from emgstudio.dsp.lead_windows import HealthyLeads, measure_healthy_leads
from emgstudio.formats.loading import load
from tests.planting import LEAD_FAULTS, with_lead_fault

PLANTED_PER_SUBJECT = 4
LEAD_IN_S = 60
FAULT_S = 10


class Subject(NamedTuple):
    known: np.ndarray  # What a model would have been trained on.
    later: list[np.ndarray]
    rate_hz: float
    signal_kind: SignalKind


def ninapro(name: str) -> Iterator[Subject]:
    for path in sorted((datasets() / name).glob("*.mat")):
        recording = load(path)
        is_known = recording.repetitions() % 2 == 1
        emg = recording.emg()
        yield Subject(emg[is_known], [emg], recording.rate_hz, recording.signal_kind)


def unibo() -> Iterator[Subject]:
    for user in users():
        for day in range(1, 5):
            first, *later = (session(user, day, posture).emg() for posture in (1, 2, 3))
            yield Subject(first, later, 500, "envelope")


def contraction_intensity() -> Iterator[Subject]:
    for path in sorted((datasets() / "contraction_intensity").glob("*.npz")):
        with np.load(path) as archive:
            keys = sorted(archive, key=lambda key: (key.split("_")[0], key[-1], key))
            known = np.vstack([archive[key] for key in keys if key.startswith("50P")])
            yield Subject(known, [np.vstack([archive[key] for key in keys])], 1000, "raw")


def text_sessions(name: str, first: str) -> Iterator[Subject]:
    for subject in sorted((datasets() / name).glob("sub*")):
        sessions = {
            folder.name: np.vstack([np.loadtxt(path, delimiter=",") for path in sorted(folder.glob("*.csv"))])
            for folder in sorted(subject.iterdir())
            if folder.is_dir()
        }
        yield Subject(sessions.pop(first), list(sessions.values()), 200, "raw")


def all_sets() -> dict[str, list[Subject]]:
    return {
        "DB1": list(ninapro("ninapro_db1")),
        "DB5": list(ninapro("ninapro_db5")),
        "UniBo-INAIL": list(unibo()),
        "Contraction intensity": list(contraction_intensity()),
        "Electrode shift": list(text_sessions("electrode_shift", "training")),
        "Long term": list(text_sessions("long_term", "day1")),
    }


def states_of(samples: np.ndarray, subject: Subject, healthy: HealthyLeads | None) -> np.ndarray:
    return LeadMonitor(samples.shape[1], subject.rate_hz, subject.signal_kind, healthy=healthy).push(samples)


def delay_s(subject: Subject, healthy: HealthyLeads | None, fault: str, rng: np.random.Generator) -> float:
    """From a fault planted at a random time on a random channel, until it is reported."""
    samples = subject.later[0]
    length = round(FAULT_S * subject.rate_hz)
    start = rng.integers(len(samples) // 2, len(samples) - length)
    channel = rng.integers(samples.shape[1])
    spoilt = with_lead_fault(samples[: start + length], start, channel, fault, subject.rate_hz, subject.signal_kind)
    lead_in = min(start, round(LEAD_IN_S * subject.rate_hz))
    is_found = states_of(spoilt[start - lead_in :], subject, healthy)[lead_in:, channel] > 0
    return (is_found.argmax() + 1) / subject.rate_hz if is_found.any() else np.inf


def figures(subjects: list[Subject], *, is_told: bool) -> str:
    rng = np.random.default_rng(0)
    alarms = 0
    minutes = 0.0
    delays_s: dict[str, list[float]] = {fault: [] for fault in LEAD_FAULTS}
    for subject in subjects:
        healthy = measure_healthy_leads([subject.known], subject.rate_hz, subject.signal_kind) if is_told else None
        for samples in subject.later:
            is_faulty = states_of(samples, subject, healthy) > 0
            alarms += np.sum(is_faulty[1:] & ~is_faulty[:-1])
            minutes += len(samples) / subject.rate_hz / 60
        for fault, found in delays_s.items():
            found += [delay_s(subject, healthy, fault, rng) for _ in range(PLANTED_PER_SUBJECT)]
    cells = [f"{np.mean(np.less_equal(d, 0.5)):.0%}, {np.mean(np.isfinite(d)):.0%}" for d in delays_s.values()]
    return " | ".join([f"{alarms} in {minutes:.0f} min", *cells])


def main() -> None:
    print(f"Planted faults found within 0.5 s, and within {FAULT_S} s.\n")
    print("| Data | Healthy leads | False alarms | " + " | ".join(fault.capitalize() for fault in LEAD_FAULTS) + " |")
    print("|---" * (3 + len(LEAD_FAULTS)) + "|")
    for name, subjects in all_sets().items():
        print(f"| {name} | learnt | {figures(subjects, is_told=False)} |", flush=True)
        print(f"| {name} | given | {figures(subjects, is_told=True)} |", flush=True)


if __name__ == "__main__":
    main()
