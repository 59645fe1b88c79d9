"""Taking channels out of a model, without a new recording."""

from collections.abc import Collection
from dataclasses import replace

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.text_files import did_you_mean
from emgstudio.core.wording import plural
from emgstudio.learning.adaptation.fitting import fitted_again
from emgstudio.learning.layout import Layout
from emgstudio.learning.lead_health import changed_leads
from emgstudio.learning.model import Model


def drop_channels(model: Model, names: Collection[str]) -> Model:
    """A child that still takes the same device, and ignores the named channels."""
    if not names:
        raise EmgStudioError("Name at least one channel to drop.")
    return fitted_again(without_channels(model, names)).child(dropped_text(names))


def dropped_text(names: Collection[str]) -> str:
    unique = list(dict.fromkeys(names))
    return f"Dropped the {plural(len(unique), 'channel')} {', '.join(unique)}."


def without_channels(model: Model, names: Collection[str]) -> Model:
    """Everything but the classifier, which the caller must fit again."""
    used = [model.channels[column].name for column in model.columns]
    for name in names:
        if name not in used:
            hint = did_you_mean(name, used) or f" It uses: {', '.join(used)}."
            raise EmgStudioError(f"The model does not use a channel named '{name}'.{hint}")
    kept = [place for place, name in enumerate(used) if name not in names]
    if not kept:
        raise EmgStudioError("That would drop every channel. Keep at least one.")
    rows = Layout.of(model).by_channel(model.examples.rows)[:, :, kept]
    return replace(
        model,
        channels=tuple(
            replace(c, role="excluded") if c.role == "emg" and c.name in names else c for c in model.channels
        ),
        levels=model.levels[kept],
        healthy_leads=changed_leads(model.healthy_leads, lambda values: values[kept]),
        examples=replace(model.examples, rows=rows.reshape(len(rows), -1)),
    )
