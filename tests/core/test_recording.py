import numpy as np

from emgstudio.core.movements import numbered_movement
from emgstudio.core.recording import Gap, Recording, Span, Trial, numbered_channels

RECORDING = Recording(
    np.zeros((100, 1)),
    10.0,
    numbered_channels(1),
    "raw",
    (numbered_movement(1), numbered_movement(2)),
    trials=(
        Trial(1, 1, Span(5, 15), Span(7, 18)),
        Trial(2, 1, Span(25, 35), status="redone"),
        Trial(2, 1, Span(50, 60)),
        Trial(1, 2, Span(80, 90), Span(82, 91)),
    ),
    gaps=(Gap(70, 3),),
    pauses=(Span(64, 72),),
)


def spelled(*stretches):
    return [value for value, count in stretches for _ in range(count)]


def test_labels_follow_the_movement_and_never_call_a_redone_trial_or_a_pause_rest():
    assert RECORDING.labels().tolist() == spelled(
        (0, 7), (1, 11), (0, 7), (-1, 20), (0, 5), (2, 10), (0, 4), (-1, 8), (0, 10), (1, 9), (0, 9)
    )


def test_cues_are_kept_beside_the_labels():
    assert RECORDING.cues()[:20].tolist() == spelled((0, 5), (1, 10), (0, 5))


def test_rest_belongs_to_the_repetition_after_it():
    assert RECORDING.repetitions().tolist() == spelled((1, 60), (2, 40))


def test_segments_end_at_gaps():
    assert RECORDING.segments() == [(0, 70), (70, 100)]
