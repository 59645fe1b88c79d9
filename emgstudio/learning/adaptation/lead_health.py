"""Keeping what a model knows of its healthy leads in step with a recalibration."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from emgstudio.dsp.lead_windows import HealthyLeads
from emgstudio.learning.examples import Selection, measure_leads
from emgstudio.learning.model import Model


def changed_leads(leads: HealthyLeads | None, change: Callable[[np.ndarray], np.ndarray]) -> HealthyLeads | None:
    """`change` takes a value for each channel, and drops or moves channels."""
    if leads is None:
        return None
    return HealthyLeads(*(change(getattr(leads, field.name)) for field in fields(leads)))


def widened_leads(model: Model, selection: Selection) -> HealthyLeads | None:
    """Whatever a lead did then or does now counts as healthy."""
    old = model.healthy_leads
    new = measure_leads([selection], model.extractor)
    if new is None:
        return old
    if old is None:  # A movement that was not repeated might look like a fault.
        made = {trial.movement for trial in selection.trials}
        return new if made >= set(range(1, len(model.classes))) else None
    greatest = HealthyLeads(*(np.maximum(getattr(old, field.name), getattr(new, field.name)) for field in fields(old)))
    return replace(greatest, resting_amplitude=np.minimum(old.resting_amplitude, new.resting_amplitude))
