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
_STRAY_RATIO = 2.0  # Of a trial's distance to its own movement, against that to the other.
_MOST_REST_SPANS = 20


@dataclass(frozen=True)
class ConfusedPair:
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
    """On a score that was measured on this session."""
    recording = load_session(folder)
    made = dict.fromkeys(recording.movement(trial.movement) for trial in recording.trials if trial.accepted)
    suggestion = latest_score(kept_scores(recording)[0], "suggestion")
    return TrainingAdvice(
        worst_confusion(evaluation, recording) if evaluation else None,
        tuple(made),
        session_protocol(folder) is not None,
        suggestion.stored if suggestion and not suggestion.outdated else None,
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
    return ConfusedPair(made, decided, float(shares[row, column]), _cause(recording, made, decided))


def _cause(recording: Recording, made: Movement, decided: Movement) -> str:
    suspects = [trial for each in (made, decided) for trial in _trials(recording, each) if trial.is_suspect]
    if suspects:
        names = (f"{_name(recording, each)} ({verdict_text(each.status, each.flags).lower()})" for each in suspects)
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
        return _cause_of_rest(recording, made)
    return _cause_of_pair(recording, made, decided)


def _cause_of_rest(recording: Recording, made: Movement) -> str:
    amplitudes = _amplitudes(recording, made)
    at_rest = _rest_amplitudes(recording)
    if amplitudes and at_rest is not None:
        ratios = np.median(list(amplitudes.values()), axis=0)[at_rest > 0] / at_rest[at_rest > 0]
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
    patterns = {movement: _patterns(recording, movement, at_rest) for movement in (made, decided)}
    if not all(patterns.values()):
        return "This session has too little of one of them to tell why. Record both again."
    for own, other in ((made, decided), (decided, made)):
        if strays := _strays(patterns[own], _typical(list(patterns[other].values()))):
            return (
                f"{listed((_name(recording, trial) for trial in strays), 3)} {plural(len(strays), 'looks', 'look')} "
                f"more like {other.name}. The subject probably made it differently: reject it, or record it again."
            )
    similarity = float(_typical(list(patterns[made].values())) @ _typical(list(patterns[decided].values())))
    if similarity >= _ALIKE_COSINE:
        return (
            f"They probably use the same muscles, as far as these electrodes see: their patterns are {similarity:.0%} "
            "alike. Have the subject make one of them differently and record both again, or train without one."
        )
    return (
        "Their usual patterns differ, so the repetitions probably vary too much. "
        "Let the subject practise both, and record them again."
    )


def _strays(patterns: dict[Trial, np.ndarray], other: np.ndarray) -> list[Trial]:
    """The few trials that lie much nearer to another movement's pattern than to that of their own."""
    strays = []
    for trial, pattern in patterns.items():
        siblings = [each for sibling, each in patterns.items() if sibling is not trial]
        if siblings and np.linalg.norm(pattern - _typical(siblings)) > _STRAY_RATIO * np.linalg.norm(pattern - other):
            strays.append(trial)
    return strays if 2 * len(strays) < len(patterns) else []


def _patterns(recording: Recording, movement: Movement, at_rest: np.ndarray | None) -> dict[Trial, np.ndarray]:
    """How each trial's activity above rest is spread over the electrodes, whatever its strength."""
    floor = 0 if at_rest is None else at_rest
    return {trial: _unit(np.maximum(each - floor, 0)) for trial, each in _amplitudes(recording, movement).items()}


def _typical(patterns: list[np.ndarray]) -> np.ndarray:
    return _unit(np.median(patterns, axis=0))


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1)


def _amplitudes(recording: Recording, movement: Movement) -> dict[Trial, np.ndarray]:
    blocks = {trial: _blocks(recording, *trial.span) for trial in _trials(recording, movement)}
    return {trial: each.mean(axis=0) for trial, each in blocks.items() if len(each)}


def _rest_amplitudes(recording: Recording) -> np.ndarray | None:
    spans = [span for label, span in runs(recording.labels()) if label == REST]
    blocks = [_blocks(recording, *span) for span in spans[:: max(1, len(spans) // _MOST_REST_SPANS)]]
    return np.median(np.concatenate(blocks), axis=0) if any(map(len, blocks)) else None


def _blocks(recording: Recording, start: int, stop: int) -> np.ndarray:
    return block_amplitudes(recording.emg(start, stop), recording.rate_hz, recording.signal_kind)


def _trials(recording: Recording, movement: Movement) -> list[Trial]:
    return [each for each in recording.trials if each.accepted and recording.movement(each.movement).id == movement.id]


def _name(recording: Recording, trial: Trial) -> str:
    return f"{recording.movement(trial.movement).name}, repetition {trial.repetition}"
