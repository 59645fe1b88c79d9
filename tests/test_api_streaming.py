import numpy as np
import pytest

import emgstudio
from emgstudio.api.job_warnings import EmgStudioWarning
from tests.learning.synthetic import default_model, make_recording


def test_a_stream_spans_a_small_loss_and_warns_once_of_a_dead_lead():
    samples = make_recording(repetitions=1, seed=1).samples
    predictor = emgstudio.Predictor(default_model())
    predictor.push(samples[:400])
    assert predictor.push(samples[402:420], lost_before=np.int64(2)).valid.all()
    assert not predictor.push(samples[500:510], lost_before=80).valid.any()
    dead = samples[510:] * [1, 0, 1, 1]
    with pytest.warns(EmgStudioWarning, match="EMG 2 went flat. The model carries on") as caught:
        decisions = [predictor.push(chunk) for chunk in np.array_split(dead, 50)]
    assert (len(caught), predictor.failed_leads) == (1, ("EMG 2",))
    assert max(each.strength.max() for each in decisions) > 0.5
