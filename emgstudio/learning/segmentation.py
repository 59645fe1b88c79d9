"""A recording cut into labelled windows or feature rows, for use in other software."""

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Recording, Span
from emgstudio.dsp.windows import sample_count, window_view
from emgstudio.learning.examples import Selection
from emgstudio.learning.extraction import Extractor
from emgstudio.learning.recipe import Recipe
from emgstudio.learning.training import common_channels, fit_extractor

MAX_SEGMENTED_BYTES = 2 * 10**9


def segment(
    recording: Recording, recipe: Recipe, *, features: bool, step_ms: float | None = None, progress: Progress = silent
) -> dict[str, np.ndarray]:
    """Plain arrays with a row per window: `label`, `repetition`, `sample` (the window's last), and the data.

    The data is `features` with `feature_names`, or else the filtered `windows` as windows x samples x channels.
    No window spans a pause, a trial that was not accepted, or a gap of more than a few samples. The step is by
    default the recipe's training step.
    """
    common_channels([recording])
    selection = Selection(recording, recording.emg_columns, recording.movements)
    extractor = fit_extractor(recipe, [selection])
    step = sample_count(step_ms or recipe.training_step_ms, recording.rate_hz)
    shape = (len(extractor.columns),) if features else (extractor.least_span, len(selection.columns))
    most = sum(span.length // step + 1 for span in selection.spans)
    size_bytes = np.dtype(np.float32).itemsize * most * int(np.prod(shape))
    if size_bytes > MAX_SEGMENTED_BYTES:
        raise EmgStudioError(
            f"The windows of {recording.title} would take {size_bytes / 1e9:.1f} GB, and the limit is "
            f"{MAX_SEGMENTED_BYTES / 1e9:g} GB. Use a longer step, a shorter window, or features in place of windows."
        )
    data = np.empty((most, *shape), np.float32)
    samples = np.empty(most, np.int64)
    count = 0
    for ends, signal in selection.stretches(extractor, step, Span(0, len(recording))):
        progress(ends[0] / len(recording), "Cutting windows")
        rows = slice(count, count + len(ends))
        count = rows.stop
        windows = window_view(signal, extractor.span, step)[:, -extractor.least_span :]
        data[rows] = extractor.rows(signal, step) if features else windows
        samples[rows] = ends
    data = data[:count]
    samples = samples[:count]
    arrays = {"label": selection.labels[samples], "repetition": selection.repetition_at[samples], "sample": samples}
    if features:
        return arrays | {"features": data, "feature_names": np.array(_column_names(recording, extractor))}
    return arrays | {"windows": data}


def _column_names(recording: Recording, extractor: Extractor) -> list[str]:
    names = [recording.channels[column].name for column in recording.emg_columns]
    return [
        f"{'log ' if feature.log else ''}{feature.name}[{value}] "
        f"{feature.window_ms or extractor.recipe.window_ms:g} ms, {names[channel]}"
        for feature, value, channel in extractor.columns
    ]
