"""What was noted about a study's sessions, beside how they scored. What nobody noted is never filled in."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from emgstudio.core.session_info import ELECTRODE_CHANGES, FATIGUES, POSTURES
from emgstudio.core.wording import counted, listed
from emgstudio.studies.inputs import sessions_text
from emgstudio.studies.placement.advice import placement_summary
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.wording import NO_VALUE, TextTable, percent_text

CONDITIONS_NOTE = (
    "The earlier model is that of the session which the placement was checked against, or else of the latest before. "
    "Electrodes are noted since the subject's session before."
)


def electrodes_replaced(study: Study, train: SessionSlot, test: SessionSlot) -> bool | None:
    """Whether the electrodes were put on anew between two sessions. None if that is not known.

    They count as having stayed on only if no session between is missing from the study, and each one says so.
    """
    subject_slots = study.slots(test.subject)
    between = [slot for slot in subject_slots if min(train, test) <= slot <= max(train, test)]
    statements = [study.sessions[slot].info.electrodes_replaced for slot in between[1:]]
    if any(statements):
        return True
    last_number = max(slot.session for slot in subject_slots)
    none_is_missing = all(_is_next_session(before, after, last_number) for before, after in pairwise(between))
    if none_is_missing and None not in statements:
        return False
    return None


def earlier_model_cell(study: Study, view: ScoreView, slot: SessionSlot) -> StudyCell | None:
    """This session's score with the model of its placement check's reference, or else of the latest session before."""
    earlier = [cell for cell in study.single_session_cells(view.method) if cell.test == slot and cell.train < slot]
    check = study.sessions[slot].info.placement
    if check:
        of_reference = [cell for cell in earlier if study.sessions[cell.train].info.id == check.reference_id]
        earlier = of_reference or earlier
    return max(earlier, key=lambda cell: cell.train, default=None)


def conditions_table(study: Study, view: ScoreView) -> TextTable:
    pairs = study.pairs(view.method)
    rows = []
    for slot, session in study.sessions.items():
        info = session.info
        own = pairs.get((slot, slot))
        earlier = earlier_model_cell(study, view, slot)
        rows.append(
            [
                f"{slot.subject} {slot.short}",
                percent_text(view.value(own)) if own else NO_VALUE,
                f"{percent_text(view.value(earlier))} ({earlier.train.short})" if earlier else NO_VALUE,
                placement_summary(info.placement) if info.placement else "Not checked",
                ELECTRODE_CHANGES[info.electrodes_replaced],
                POSTURES[info.posture],
                FATIGUES[info.fatigue],
            ]
        )
    headings = ["Session", "Own model %", "Earlier model %", "Placement check", "Electrodes", "Posture", "Fatigue"]
    return TextTable(headings, rows)


def condition_findings(study: Study, view: ScoreView) -> Iterator[str]:
    yield from _replacement_findings(study, view)
    yield from _placement_findings(study, view)
    for subject in study.subjects:
        postures = dict.fromkeys(study.sessions[slot].info.posture for slot in study.slots(subject))
        noted = [POSTURES[posture].lower() for posture in postures if posture]
        if len(noted) > 1:
            yield f"{subject}'s posture differs between sessions, which may change the scores: {'; '.join(noted)}."
    tired = [str(slot) for slot, session in study.sessions.items() if session.info.fatigue == "tired"]
    if tired:
        yield f"The subject was noted as tired in {sessions_text(tired)}."


def _replacement_findings(study: Study, view: ScoreView) -> Iterator[str]:
    stayed_on = []
    replaced = []
    unknown_count = 0
    for cell in study.single_session_cells(view.method):
        if cell.test <= cell.train:
            continue
        were_replaced = electrodes_replaced(study, cell.train, cell.test)
        if were_replaced is None:
            unknown_count += 1
        elif were_replaced:
            replaced.append(view.value(cell))
        else:
            stayed_on.append(view.value(cell))
    if stayed_on and replaced:
        unknown = f" For {counted(unknown_count, 'pair')} it is not known." if unknown_count else ""
        yield (
            f"In a later session a model scores {_mean_text(stayed_on, 'pair')} if the electrodes stayed on, and "
            f"{_mean_text(replaced, 'pair')} if they were put on anew. The time between may differ too.{unknown}"
        )


def _placement_findings(study: Study, view: ScoreView) -> Iterator[str]:
    scores = defaultdict(list)
    for slot, session in study.sessions.items():
        cell = earlier_model_cell(study, view, slot)
        if session.info.placement and cell:
            scores[session.info.placement.verdict].append(view.value(cell))
    words = {"matches": "matched", "differs": "differed", "unknown": "could not be told"}
    parts = [f"{_mean_text(own, 'session')} where the placement {words[verdict]}" for verdict, own in scores.items()]
    if parts:
        yield f"An earlier session's model scores {listed(parts)}."


def _mean_text(scores: list[float], noun: str) -> str:
    return f"{percent_text(float(np.mean(scores)))}% ({counted(len(scores), noun)})"


def _is_next_session(before: SessionSlot, after: SessionSlot, last_number: int) -> bool:
    if before.day == after.day:
        return after.session == before.session + 1
    return after.day == before.day + 1 and after.session == 1 and before.session == last_number
