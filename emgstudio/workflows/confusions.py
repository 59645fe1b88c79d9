"""The worst confusion of a score, and its likely cause."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.recording import REST, Recording, Trial, runs, verdict_text
from emgstudio.core.wording import listed, plural
from emgstudio.dsp.amplitude import block_amplitudes
from emgstudio.learning.evaluation import Evaluation
from emgstudio.storage.session_reader import load_session, session_protocol
from emgstudio.workflows.scores import StoredScore, kept_scores, latest_score

# The least share of a row that is worth naming. A movement's first moments are always taken for rest.
_LEAST_SHARE = 0.15
_LEAST_SHARE_AS_REST = 0.35
_LEAST_REST_S = 20
_WEAK_RATIO = 2.0  # Of the most active electrode's amplitude to its amplitude at rest.
_ALIKE_COSINE = 0.9
_OUTLIER_RATIO = 2.0  # Of a trial's distance to its own movement, against that to the other.
_MOST_REST_SPANS = 20


@dataclass(frozen=True)
class ConfusedPair:
    """A movement, or rest, that is often taken for another."""

    made: Movement
    decided: Movement
    share: float  # Of what was made.
    cause: str  # Sentences, with the remedy.

    @property
    def movements(self) -> list[Movement]:
        """One or both of the pair, without rest."""
        return [movement for movement in (self.made, self.decided) if movement.id != REST_MOVEMENT.id]

    @property
    def headline(self) -> str:
        return f"{self.made.name} is taken for {self.decided.name} {self.share:.0%} of the time."


@dataclass(frozen=True)
class TrainingAdvice:
    confusion: ConfusedPair | None
    movements: tuple[Movement, ...]  # Those of which the session has trials.
    can_record_again: bool
    suggestion: StoredScore | None  # If one was made, and still holds.


def advise(folder: Path, evaluation: Evaluation | None) -> TrainingAdvice:
    """What to do about a score that was measured on the session in `folder`."""
    recording = load_session(folder)
    made = dict.fromkeys(recording.movement(trial.movement) for trial in recording.trials if trial.accepted)
    scores, _ = kept_scores(recording)
    suggestion = latest_score(scores, "suggestion")
    return TrainingAdvice(
        confusion=worst_confusion(evaluation, recording) if evaluation else None,
        movements=tuple(made),
        can_record_again=session_protocol(folder) is not None,
        suggestion=suggestion.stored if suggestion and not suggestion.outdated else None,
    )


def worst_confusion(evaluation: Evaluation, recording: Recording) -> ConfusedPair | None:
    """None if no pair is confused much. `recording` is the one that was scored."""
    counts = evaluation.confusion
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    excess = shares - _LEAST_SHARE
    excess[:, REST] = shares[:, REST] - _LEAST_SHARE_AS_REST
    np.fill_diagonal(excess, -1)
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    if excess[row, column] < 0:
        return None
    made = evaluation.classes[row]
    decided = evaluation.classes[column]
    return ConfusedPair(made, decided, float(shares[row, column]), _likely_cause(recording, made, decided))


def _likely_cause(recording: Recording, made: Movement, decided: Movement) -> str:
    trials = _accepted_trials(recording, made) + _accepted_trials(recording, decided)
    suspects = [trial for trial in trials if trial.is_suspect]
    if suspects:
        names = (
            f"{_trial_name(recording, each)} ({verdict_text(each.status, each.flags).lower()})" for each in suspects
        )
        return (
            f"The likely cause is {plural(len(suspects), 'a suspect trial', 'suspect trials')}: {listed(names, 3)}. "
            "Reject what went wrong, or record it again."
        )
    if made.id == REST_MOVEMENT.id:
        rest_s = np.count_nonzero(recording.labels() == REST) / recording.rate_hz
        if rest_s < _LEAST_REST_S:
            return (
                f"The session probably has too little rest to learn from: {rest_s:.0f} s. "
                "Record one with longer rests or more repetitions."
            )
        return (
            f"The subject probably did not relax fully, or {decided.name} is barely stronger than rest. "
            "Check where its trials end, or record it again with more effort."
        )
    if decided.id == REST_MOVEMENT.id:
        return _cause_of_taken_for_rest(recording, made)
    return _cause_of_pair(recording, made, decided)


def _cause_of_taken_for_rest(recording: Recording, made: Movement) -> str:
    amplitudes = _trial_amplitudes(recording, made)
    at_rest = _rest_amplitudes(recording)
    if amplitudes and at_rest is not None:
        in_movement = np.median(list(amplitudes.values()), axis=0)
        has_signal = at_rest > 0
        ratios = in_movement[has_signal] / at_rest[has_signal]
        if len(ratios) and ratios.max() < _WEAK_RATIO:
            return (
                f"It is probably too weak at these electrodes: at most {ratios.max():.1f} times the level at rest. "
                "Record it again with more effort, or move an electrode over its muscle."
            )
    return (
        "The effort probably came late, faded or varied between repetitions. "
        "Check where its trials start and end, or record it again with a steady effort."
    )


def _cause_of_pair(recording: Recording, made: Movement, decided: Movement) -> str:
    at_rest = _rest_amplitudes(recording)
    patterns = {movement: _trial_patterns(recording, movement, at_rest) for movement in (made, decided)}
    if not all(patterns.values()):
        return "This session has too little of one of them to tell why. Record both again."
    typical = {movement: _median_pattern(list(patterns[movement].values())) for movement in (made, decided)}
    for own, other in ((made, decided), (decided, made)):
        outliers = _outlying_trials(patterns[own], typical[other])
        if outliers:
            names = listed((_trial_name(recording, trial) for trial in outliers), 3)
            return (
                f"{names} {plural(len(outliers), 'looks', 'look')} more like {other.name}. "
                "The subject probably made it differently: reject it, or record it again."
            )
    cosine_similarity = float(typical[made] @ typical[decided])
    if cosine_similarity >= _ALIKE_COSINE:
        return (
            "They probably use the same muscles, as far as these electrodes see: their patterns are "
            f"{cosine_similarity:.0%} alike. Have the subject make one of them differently and record both again, "
            "or train without one."
        )
    return (
        "Their usual patterns differ, so the repetitions probably vary too much. "
        "Let the subject practise both, and record them again."
    )


def _outlying_trials(patterns: dict[Trial, np.ndarray], other: np.ndarray) -> list[Trial]:
    """The trials that lie much nearer to the `other` movement's pattern than to that of their own other trials.

    If half of them or more do, they are no outliers, and none is returned.
    """
    outliers = []
    for trial, pattern in patterns.items():
        siblings = [each for sibling, each in patterns.items() if sibling is not trial]
        if not siblings:
            continue
        distance_to_own = np.linalg.norm(pattern - _median_pattern(siblings))
        distance_to_other = np.linalg.norm(pattern - other)
        if distance_to_own > _OUTLIER_RATIO * distance_to_other:
            outliers.append(trial)
    return outliers if len(outliers) < len(patterns) / 2 else []


def _trial_patterns(recording: Recording, movement: Movement, at_rest: np.ndarray | None) -> dict[Trial, np.ndarray]:
    """How each trial's activity above rest is spread over the electrodes, whatever its strength."""
    floor = 0 if at_rest is None else at_rest
    return {
        trial: _unit_vector(np.maximum(each - floor, 0))
        for trial, each in _trial_amplitudes(recording, movement).items()
    }


def _median_pattern(patterns: list[np.ndarray]) -> np.ndarray:
    return _unit_vector(np.median(patterns, axis=0))


def _unit_vector(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1)


def _trial_amplitudes(recording: Recording, movement: Movement) -> dict[Trial, np.ndarray]:
    """Each electrode's mean amplitude in each trial of the movement."""
    blocks = {trial: _amplitudes_between(recording, *trial.span) for trial in _accepted_trials(recording, movement)}
    return {trial: each.mean(axis=0) for trial, each in blocks.items() if len(each)}


def _rest_amplitudes(recording: Recording) -> np.ndarray | None:
    """Each electrode's median amplitude at rest, from rests spread over the session."""
    spans = [span for label, span in runs(recording.labels()) if label == REST]
    stride = max(1, len(spans) // _MOST_REST_SPANS)
    amplitudes = [_amplitudes_between(recording, *span) for span in spans[::stride]]
    if not any(map(len, amplitudes)):
        return None
    return np.median(np.concatenate(amplitudes), axis=0)


def _amplitudes_between(recording: Recording, start: int, stop: int) -> np.ndarray:
    return block_amplitudes(recording.emg(start, stop), recording.rate_hz, recording.signal_kind)


def _accepted_trials(recording: Recording, movement: Movement) -> list[Trial]:
    return [each for each in recording.trials if each.accepted and recording.movement(each.movement).id == movement.id]


def _trial_name(recording: Recording, trial: Trial) -> str:
    return f"{recording.movement(trial.movement).name}, repetition {trial.repetition}"
