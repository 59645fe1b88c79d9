"""Small simulated sessions, and a recipe that trains on them at once."""

import csv
from dataclasses import replace
from functools import cache
from itertools import product

from emgstudio.core.movements import catalogue
from emgstudio.core.protocol import Protocol
from emgstudio.learning.recipe import recipe_from_toml
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.session_saving import save_session

MOVEMENTS = ("fist", "wrist-flexion", "wrist-extension")
QUICK_TOML = """
name = "quick"
features = [{ name = "mav", log = true }]
window_ms = 100
step_ms = 50
classifier = "lda"
smoothing = { method = "majority", window_ms = 250 }
"""
QUICK = recipe_from_toml(QUICK_TOML)


def protocol(movements=MOVEMENTS, repetitions=6):
    return Protocol("Small", tuple(catalogue()[name] for name in movements), repetitions, movement_s=1.5, rest_s=1)


@cache
def session(day=1, number=1, *, person=0, movements=MOVEMENTS, repetitions=6, rate_hz=100.0, channel_count=6):
    """It drifts with each session of the day."""
    recording = simulate_recording(
        protocol(movements, repetitions),
        seed=person,
        drift=0.6 * (number - 1),
        noise_seed=10 * day + number,
        rate_hz=rate_hz,
        channel_count=channel_count,
        signal_kind="envelope",
    )
    return with_info(recording, subject=f"P{person}", day=day, session=number)


def with_info(recording, **changes):
    return replace(recording, info=replace(recording.info, **changes))


def sessions(days=2, per_day=2, people=1):
    grid = product(range(people), range(1, days + 1), range(1, per_day + 1))
    return [session(day, number, person=person) for person, day, number in grid]


def saved(recordings, workspace):
    places = [workspace.session_folder(r.info.subject, r.info.day, r.info.session) for r in recordings]
    return [save_session(recording, place).path for recording, place in zip(recordings, places, strict=True)]


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def stopped(recording, trial_count):
    """As if it had been stopped after so many trials."""
    trials = recording.trials[:trial_count]
    return replace(recording, samples=recording.samples[: trials[-1].cue.stop + 50], stamps_s=None, trials=trials)
