"""What a model knows of its leads while they are healthy: measured in training, and kept up in recalibration."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from emgstudio.core.recording import Span
from emgstudio.dsp.lead_windows import HealthyLeads, measure_healthy_leads
from emgstudio.dsp.windows import sample_count
from emgstudio.learning.examples import Selection
from emgstudio.learning.extraction import Extractor, valid_samples
from emgstudio.learning.model import Model

_PIECE_MS = 20_000
_ENOUGH_REPETITIONS = 3
_FEW_REPETITIONS_MARGIN = 1.6  # Fewer do not show how much a healthy lead can do.


def measure_leads(selections: Sequence[Selection], extractor: Extractor) -> HealthyLeads | None:
    """The limits of each healthy lead, from the unfiltered samples. None if those are too few."""
    leads = _measured(selections, extractor, without_faults=False)
    if leads is None:
        return None
    if any(fault.kind == "lead" for selection in selections for fault in selection.recording.faults):
        # A lead that lay dead for a while would seem to rest at 0, and then never be found flat.
        faultless = _measured(selections, extractor, without_faults=True) or leads
        leads = replace(leads, resting_amplitude=faultless.resting_amplitude)
    repetition_count = sum(len({trial.repetition for trial in selection.trials}) for selection in selections)
    if repetition_count < _ENOUGH_REPETITIONS:
        widened = HealthyLeads(*(_FEW_REPETITIONS_MARGIN * getattr(leads, field.name) for field in fields(leads)))
        return replace(widened, resting_amplitude=leads.resting_amplitude, greatest_amplitude=leads.greatest_amplitude)
    return leads


def _measured(selections: Sequence[Selection], extractor: Extractor, *, without_faults: bool) -> HealthyLeads | None:
    length = sample_count(_PIECE_MS, extractor.rate_hz)
    pieces = (piece for selection in selections for piece in _pieces(selection, length, without_faults))
    return measure_healthy_leads(pieces, extractor.rate_hz, extractor.signal_kind)


def _pieces(selection: Selection, length: int, without_faults: bool) -> Iterator[np.ndarray]:
    lead_faults = [fault.span for fault in selection.recording.faults if fault.kind == "lead"]
    faults = lead_faults if without_faults else []
    for span in selection.spans:
        for start in range(span.start, span.stop, length):
            piece = Span(start, min(start + length, span.stop))
            values = selection.inputs.read(selection.recording.samples[slice(*piece)])
            is_kept = valid_samples(values)
            for fault in faults:
                is_kept[max(0, fault.start - start) : max(0, fault.stop - start)] = False
            yield values if is_kept.all() else values[is_kept]


def changed_leads(leads: HealthyLeads | None, change: Callable[[np.ndarray], np.ndarray]) -> HealthyLeads | None:
    """`change` takes a value for each channel, and drops or moves channels."""
    if leads is None:
        return None
    return HealthyLeads(*(change(getattr(leads, field.name)) for field in fields(leads)))


def widened_leads(model: Model, selection: Selection) -> HealthyLeads | None:
    """The model's limits for healthy leads, widened to take in what the leads do in `selection`."""
    old = model.healthy_leads
    new = measure_leads([selection], model.extractor)
    if new is None:
        return old
    if old is None:  # A movement that was not repeated might look like a fault.
        made = {trial.movement for trial in selection.trials}
        return new if made >= set(range(1, len(model.classes))) else None
    greatest = HealthyLeads(*(np.maximum(getattr(old, field.name), getattr(new, field.name)) for field in fields(old)))
    return replace(greatest, resting_amplitude=np.minimum(old.resting_amplitude, new.resting_amplitude))
