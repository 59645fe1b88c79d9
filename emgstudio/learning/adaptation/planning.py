"""What to record for a recalibration."""

from collections.abc import Sequence
from dataclasses import replace

from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.protocol_file import load_protocol
from emgstudio.learning.evaluation import Evaluation

WEAK_RECALL = 0.7


def recalibration_protocol(movements: Sequence[Movement], *, repetitions: int = 1) -> Protocol:
    """The built-in protocol's timing. It goes in rounds, since repetitions spread in time say more than a block."""
    return replace(
        load_protocol("recalibration"), movements=tuple(movements), repetitions=repetitions, order="interleaved"
    )


def weak_movements(evaluation: Evaluation) -> list[Movement]:
    """Those that were recognised less than `WEAK_RECALL` of the time, worst first."""
    return [m for m, recall in reversed(evaluation.ranking) if recall < WEAK_RECALL and m != REST_MOVEMENT]
