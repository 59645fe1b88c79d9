from pathlib import Path

import numpy as np
import pytest

from emgstudio.core.protocol_file import load_protocol
from emgstudio.learning.evaluation import Evaluation
from emgstudio.workflows.guided_recalibration import RecalibrationState


def evaluation(right_per_thousand):
    wrong = 1000 - right_per_thousand
    confusion = np.array([[right_per_thousand, wrong], [wrong, right_per_thousand]])
    return Evaluation("model", "default", "A check.", load_protocol("demo").movements[:2], {1: confusion})


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [(800, 900, "keep"), (900, 890, "roll back"), (992, 988, "keep"), (300, 400, "weak")],
)
def test_the_advised_step_agrees_with_the_whole_percentages_that_are_shown(old, new, advice):
    scores = {"Old model": evaluation(old), "New model": evaluation(new)}
    state = RecalibrationState(scores=scores, unconfirmed=(Path("new.emgmodel"),))
    assert state.advised_step == advice
