from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.workflows.evaluating import evaluate
from emgstudio.workflows.recalibrating import recalibrate
from tests.sessions import short_protocol


def with_flat(columns, rows=slice(None), repetitions=1):
    session = simulate_recording(short_protocol(3, repetitions, 2.5, 1.5), noise_seed=5)
    samples = np.array(session.samples)
    samples[rows, columns] = 0
    return replace(session, samples=samples)


def test_a_lead_that_is_flat_in_a_file_is_left_out_of_the_new_model(morning_model):
    done = recalibrate(morning_model, with_flat(2))
    assert [channel.name for channel in done.model.channels if channel.role == "excluded"] == ["EMG 3"]
    assert any("EMG 3 went flat. That spoilt 3 of 3 trials" in warning for warning in done.warnings)
    mended = simulate_recording(short_protocol(3, 2, 2.5, 1.5), noise_seed=6)
    assert evaluate(done.model, mended).balanced_accuracy > 0.8


def test_a_lead_that_failed_for_a_moment_is_kept_and_named(morning_model):
    done = recalibrate(morning_model, with_flat(2, slice(2000, 3000), repetitions=2))
    assert len(done.model.columns) == 8
    assert any("That spoilt 1 of 6 trials" in warning for warning in done.warnings)


def test_no_model_is_made_when_every_lead_failed(morning_model):
    with pytest.raises(EmgStudioError, match="Every lead failed"):
        recalibrate(morning_model, with_flat(slice(0, 8)))
