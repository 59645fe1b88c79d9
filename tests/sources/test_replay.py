from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import exercises
from emgstudio.core.recording import Channel, Gap, Span, Trial
from emgstudio.core.session_info import Provenance
from emgstudio.sources.decoders.cyton import UV_PER_COUNT
from emgstudio.sources.playback import Playback, ReplaySource
from emgstudio.sources.serial_player import EMULATORS
from emgstudio.storage.session_saving import save_session
from tests.sources.stand_ins import counting_recording, gather, joined, row_numbers, source_of

TRIALS = (Trial(2, 1, Span(100, 300)), Trial(1, 1, Span(300, 500)), Trial(2, 2, Span(800, 1000)))
CUES = [(100, 2, 1), (300, 0, 0), (300, 1, 1), (500, 0, 0), (800, 2, 2), (1000, 0, 0)]
RECORDING = counting_recording(
    100, rows=1000, movements=exercises()["B"][:2], trials=TRIALS, gaps=(Gap(400, 50), Gap(600, 0))
)


@pytest.mark.parametrize("seed", range(5))
def test_rows_gaps_and_cues_are_the_same_however_the_takes_fall(seed):
    playback = Playback(RECORDING, speed=2)
    playback.start(1000)
    times_s = 1000 + np.cumsum(np.random.default_rng(seed).exponential(0.03 * (seed + 1), 1000))
    got = joined([chunk for time_s in times_s for chunk in playback.take(time_s)])
    np.testing.assert_array_equal(got.samples, RECORDING.samples)
    assert (got.gaps, got.cues) == ({400: 50, 600: 1}, CUES)
    assert got.stamps_s[-1] == pytest.approx(1000 + (999 + 51) / 200)


def test_a_loop_goes_round_without_a_gap():
    playback = Playback(replace(RECORDING, gaps=()), loop=True)
    got = joined(playback.take(24.995))
    assert row_numbers(got.samples).tolist() == [row % 1000 for row in range(2500)]
    assert got.cues[6:12] == [(row + 1000, *cue) for row, *cue in CUES]
    assert not got.gaps and not playback.ended


def test_a_session_is_replayed_with_its_protocol_and_goes_on_after_reopening(tmp_path):
    save_session(replace(RECORDING, gaps=(Gap(900, 10**7),)), tmp_path / "session")
    with source_of("replay", tmp_path / "session", speed=10) as source:
        protocol = source.open().protocol
        first = gather(source, 1)
        source.close()
        source.open()
        rest = gather(source)
    np.testing.assert_array_equal(np.vstack([first.samples, rest.samples]), RECORDING.samples)
    assert list(rest.gaps.values()) == [10**7]
    assert (protocol.movements, protocol.repetitions, protocol.movement_s) == (RECORDING.movements, 2, 2)


def test_what_cannot_be_played_is_refused(tmp_path):
    with pytest.raises(EmgStudioError, match="no samples"):
        Playback(counting_recording(100, rows=0))
    with pytest.raises(EmgStudioError, match="above 0"):
        Playback(RECORDING, speed=0)
    with source_of("replay", tmp_path / "gone.mat") as source, pytest.raises(EmgStudioError, match="gone"):
        source.open()


@pytest.mark.parametrize(("device", "rate_hz"), [("cyton", 250), ("chords", 500), ("spikershield", 10_000)])
def test_an_emulator_fits_a_recording_to_its_own_rate_and_range(device, rate_hz):
    def millivolts(rows, rate_hz):
        return 0.3 * np.sin(2 * np.pi * 10 * np.arange(rows) / rate_hz)

    channels = (Channel("Flexor", "mV"), Channel("Glove", role="aux"))
    samples = np.c_[millivolts(2000, 1000), np.ones(2000)]
    recording = replace(counting_recording(1000), samples=samples, channels=channels, gaps=(Gap(1000, 100),))
    signal = EMULATORS[device](recording).signal
    assert (signal.rate_hz, len(signal), signal.gaps) == (rate_hz, 2 * rate_hz, (Gap(rate_hz, rate_hz // 10),))
    assert np.corrcoef(signal.samples[:, 0], millivolts(len(signal), rate_hz))[0, 1] > 0.999
    if device == "cyton":
        assert signal.samples[:, 0].max() * UV_PER_COUNT == pytest.approx(300, rel=0.02)


def test_what_was_assumed_on_import_is_told_when_the_file_is_replayed(tmp_path):
    imported = replace(RECORDING, provenance=Provenance(warnings=("The unit was taken to be mV.",)))
    save_session(imported, tmp_path / "session")
    [warning] = ReplaySource(tmp_path / "session").open().warnings
    assert warning == "The unit was taken to be mV."
