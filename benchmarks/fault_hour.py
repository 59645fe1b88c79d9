"""An hour's recording over LSL with faults injected at random, each of which must be found in the session afterwards.

python -m benchmarks.fault_hour [--minutes 60] [--seed 0] [--keep FOLDER]

The simulated subject wears the electrodes. A further channel counts samples, so a stored row says when it was taken.
"""

import argparse
import tempfile
import time
import uuid
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pylsl

from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.session_setup import SessionRequest, new_session
from emgstudio.core.clock import now_s
from emgstudio.core.movements import Movement
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Fault, Recording
from emgstudio.core.session_info import SessionInfo
from emgstudio.sources.forearm import SimulatedForearm
from emgstudio.sources.source import SourceSpec
from emgstudio.storage.session_reader import load_session
from tests.loopback import confine_lsl

RATE_HZ = 500
CHANNELS = 8
ROWS_PER_GLOVE_ROW = 20
FIRST_FAULT_S = 30
BETWEEN_FAULTS_S = (10, 20)
TOLERANCE_S = 0.5
DURATIONS_S = {
    "flat lead": (1, 6),
    "railing lead": (1, 6),
    "noisy lead": (1, 6),
    "humming lead": (1, 6),
    "pulled cable": (2, 6),
    "lost samples": (0.01, 0.5),
    "stall": (1.2, 2.5),
    "silent glove": (4, 8),
}


@dataclass(frozen=True)
class Injection:
    kind: str
    start: int  # In rows made, lost ones included.
    stop: int
    channel: int

    @property
    def is_of_a_lead(self) -> bool:
        return self.kind.endswith("lead")


def plan_injections(duration_s: float, rng: np.random.Generator) -> list[Injection]:
    """In shuffled rounds of every kind, one at a time."""
    injections: list[Injection] = []
    start_s = float(FIRST_FAULT_S)
    while True:
        for kind in rng.permutation(list(DURATIONS_S)).tolist():
            stop_s = start_s + rng.uniform(*DURATIONS_S[kind])
            if stop_s > duration_s - BETWEEN_FAULTS_S[0]:
                return injections
            channel = int(rng.integers(CHANNELS))
            injections.append(Injection(kind, round(start_s * RATE_HZ), round(stop_s * RATE_HZ), channel))
            start_s = stop_s + rng.uniform(*BETWEEN_FAULTS_S)


class FaultyDevices:
    """An amplifier and a glove, as LSL outlets."""

    def __init__(self, injections: list[Injection]) -> None:
        self.name = f"faults-{uuid.uuid4().hex[:8]}"
        self.glove_name = f"{self.name}-glove"
        self._injections = injections
        self._forearm = SimulatedForearm(
            seed=0, drift=0, noise_seed=0, rate_hz=RATE_HZ, channel_count=CHANNELS, signal_kind="raw"
        )
        self._noise = np.random.default_rng(0)
        self._outlet: pylsl.StreamOutlet | None = self._amplifier()
        glove = pylsl.StreamInfo(self.glove_name, "Glove", 2, RATE_HZ / ROWS_PER_GLOVE_ROW, "float32", self.glove_name)
        self._glove = pylsl.StreamOutlet(glove)
        self._unsent = np.empty((0, CHANNELS + 1), np.float32)
        self._cues: list[tuple[Movement | None, float]] = []
        self._origin_s = now_s()
        self._lsl_origin_s = pylsl.local_clock()

    @property
    def elapsed_s(self) -> float:
        return now_s() - self._origin_s

    def show_cue(self, movement: Movement | None, time_s: float) -> None:
        self._cues.append((movement, time_s))

    def send(self) -> None:
        while self._cues:
            movement, time_s = self._cues.pop(0)
            row = round((time_s - self._origin_s) * RATE_HZ)
            if movement:
                self._forearm.begin(movement, row)
            else:
                self._forearm.relax(row)
        numbers = np.arange(self._forearm.rows_made, int(self.elapsed_s * RATE_HZ))
        if not len(numbers):
            return
        made = self._forearm.make(len(numbers))
        rows = np.column_stack([made[:, :CHANNELS], numbers]).astype(np.float32)
        is_sent = np.ones(len(rows), bool)
        has_glove = numbers % ROWS_PER_GLOVE_ROW == 0
        kind_now = ""
        for injection in self._injections:
            if injection.start > numbers[-1] or injection.stop <= numbers[0]:
                continue
            is_hit = (numbers >= injection.start) & (numbers < injection.stop)
            kind_now = injection.kind if is_hit[-1] else ""
            if injection.is_of_a_lead:
                rows[is_hit, injection.channel] = self._spoilt(injection.kind, numbers[is_hit])
            elif injection.kind == "silent glove":
                has_glove &= ~is_hit
            elif injection.kind != "stall":
                is_sent &= ~is_hit
        self._send_emg(rows[is_sent], kind_now)
        self._push(self._glove, made[has_glove, CHANNELS:], numbers[has_glove])

    def _send_emg(self, rows: np.ndarray, kind_now: str) -> None:
        self._unsent = np.vstack([self._unsent, rows])
        if kind_now == "stall":
            return
        self._outlet = None if kind_now == "pulled cable" else self._outlet or self._amplifier()
        if self._outlet:
            self._push(self._outlet, self._unsent, self._unsent[:, -1].astype(float))
        self._unsent = self._unsent[:0]

    def _spoilt(self, kind: str, numbers: np.ndarray) -> np.ndarray | float:
        """In microvolts."""
        return {
            "flat lead": 0.0,
            "railing lead": 5000.0,
            "noisy lead": self._noise.normal(0, 2000, len(numbers)),
            "humming lead": 1000 * np.sin(2 * np.pi * 50 * numbers / RATE_HZ),
        }[kind]

    def _push(self, outlet: pylsl.StreamOutlet, rows: np.ndarray, numbers: np.ndarray) -> None:
        if len(rows):
            outlet.push_chunk(rows.tolist(), (self._lsl_origin_s + numbers / RATE_HZ).tolist())

    def _amplifier(self) -> pylsl.StreamOutlet:
        return pylsl.StreamOutlet(pylsl.StreamInfo(self.name, "EMG", CHANNELS + 1, RATE_HZ, "float32", self.name))


def record(folder: Path, injections: list[Injection], duration_s: float) -> Recording:
    devices = FaultyDevices(injections)
    protocol = replace(load_protocol("starter"), repetitions=100, movement_s=5.0, rest_s=4.0)
    with closing(connect(SourceSpec("lsl", devices.name), [devices.glove_name])) as connected:
        *electrodes, counter = connected.reader.info.channels
        request = SessionRequest(protocol, SessionInfo("S1"), (*electrodes, replace(counter, role="aux")), "raw")
        recorder = Recorder(connected, protocol, new_session(request, connected, folder), listeners=[devices.show_cue])
        try:
            while devices.elapsed_s < duration_s:
                devices.send()
                time.sleep(0.04)
        finally:
            recorder.stop()
            recorder.wait()
    return load_session(folder)


class Audit:
    """Compares the session with what was done to it."""

    def __init__(self, session: Recording) -> None:
        self.session = session
        self.numbers = session.samples[:, -1].astype(int)

    def faults_of(self, injection: Injection) -> list[Fault]:
        """Of the right kind, on the right lead, and beginning at the right time."""
        if injection.is_of_a_lead:
            wanted = [f for f in self.session.faults if f.channel == self.session.channels[injection.channel].name]
        else:
            kind = "stream" if injection.kind == "silent glove" else "link"
            wanted = [fault for fault in self.session.faults if fault.kind == kind]
        start = np.searchsorted(self.numbers, injection.start)
        return [fault for fault in wanted if abs(fault.span.start - start) <= TOLERANCE_S * RATE_HZ]

    def is_found(self, injection: Injection) -> bool:
        if injection.kind == "lost samples":
            row = np.searchsorted(self.numbers, injection.start)
            lost = [gap.lost for gap in self.session.gaps if gap.sample == row]
            return bool(lost) and abs(lost[0] - (injection.stop - injection.start)) <= 1
        return bool(self.faults_of(injection))

    def unstored_jumps(self) -> int:
        jumps = np.flatnonzero(np.diff(self.numbers) != 1) + 1
        return len(set(jumps.tolist()) - {gap.sample for gap in self.session.gaps})

    def invented_gaps(self) -> int:
        return sum(self.numbers[gap.sample] - self.numbers[gap.sample - 1] == 1 for gap in self.session.gaps)

    def spoilt_good_trials(self, injections: list[Injection]) -> int:
        """Accepted and unflagged, though a lead failed or the cable was out during the cue."""
        spoiling = [each for each in injections if each.is_of_a_lead or each.kind == "pulled cable"]
        good = [trial.cue for trial in self.session.trials if trial.accepted and not trial.flags]
        spans = [(self.numbers[cue.start], self.numbers[cue.stop - 1]) for cue in good]
        return sum(any(each.start <= last and each.stop > first for each in spoiling) for first, last in spans)


def report(session: Recording, injections: list[Injection]) -> bool:
    audit = Audit(session)
    missed = [injection for injection in injections if not audit.is_found(injection)]
    print("| Fault | Injected | Found in the session |\n|---|---|---|")
    for kind in DURATIONS_S:
        count = sum(injection.kind == kind for injection in injections)
        print(f"| {kind.capitalize()} | {count} | {count - sum(injection.kind == kind for injection in missed)} |")
    explained = {fault for injection in injections for fault in audit.faults_of(injection)}
    others = [fault for fault in session.faults if fault not in explained]
    spoilt = audit.spoilt_good_trials(injections)
    print(f"\n{session.duration_s / 60:.1f} min of signal. Trials: {dict(Counter(t.status for t in session.trials))}")
    print(f"Flags of accepted trials: {dict(Counter(f for t in session.trials if t.accepted for f in t.flags))}")
    print(f"Spoilt trials that passed as good: {spoilt}")
    print(f"Losses without a gap: {audit.unstored_jumps()}. Gaps without a loss: {audit.invented_gaps()}")
    print(f"Stored faults that were not injected: {len(others)}")
    for each in (*others, *missed):
        print(f"  {each}")
    return not (missed or spoilt or audit.unstored_jumps() or audit.invented_gaps())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the session here")
    args = parser.parse_args()
    confine_lsl()
    injections = plan_injections(60 * args.minutes, np.random.default_rng(args.seed))
    with tempfile.TemporaryDirectory() as scratch:
        session = record(args.keep or Path(scratch) / "session", injections, 60 * args.minutes)
        has_passed = report(session, injections)
    print(f"CPU time of the recorder and the devices together: {time.process_time():.0f} s")
    if not has_passed:
        raise SystemExit("Not every fault was found.")


if __name__ == "__main__":
    main()
