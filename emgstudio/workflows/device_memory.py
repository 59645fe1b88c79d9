"""Connecting as before. A Cyton's wiring and a stream's computer are stored with each session, and looked up here."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from emgstudio.acquisition.connected_devices import stream_host_key
from emgstudio.core.errors import EmgStudioError, Notice
from emgstudio.core.recording import Recording
from emgstudio.core.wording import listed
from emgstudio.learning.model import Model
from emgstudio.sources.catalogue import key_of
from emgstudio.sources.cyton_wiring import WIRINGS
from emgstudio.sources.decoders.cyton import UV_PER_COUNT
from emgstudio.sources.discovery import stream_origin
from emgstudio.sources.joined import setup_key
from emgstudio.sources.lsl_finder import is_same_source_id
from emgstudio.sources.source import SourceInfo, SourceSpec
from emgstudio.storage.session_location import workspace_root_of
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace, default_workspace

StoredSetup = Mapping[str, str]  # As in `SourceInfo.setup`.

_FIRST_RELEASE: StoredSetup = {"wiring": "common"}  # It stored no wiring, and left the board as it was.


def spec_to_resume(spec: SourceSpec, folder: Path) -> SourceSpec:
    """The spec, with the wiring and the hosts that it does not give taken from the session."""
    setup = _setup_of(load_session(folder))

    def on_its_host(device: SourceSpec, number: int) -> SourceSpec:
        return _on_host(device, setup.get(setup_key("host", number)))

    return _with_wiring(_with_each_device(spec, on_its_host), setup)


def streams_to_resume(streams: Sequence[SourceSpec], folder: Path) -> list[SourceSpec]:
    """Further LSL streams are looked for on the computers that they came from, unless the user names others."""
    setup = _setup_of(load_session(folder))
    return [_on_host(stream, setup.get(stream_host_key(number))) for number, stream in enumerate(streams, 1)]


def spec_to_record(spec: SourceSpec, workspace: Workspace, subject: str | None = None) -> SourceSpec:
    """A Cyton keeps the wiring of the subject's last session with one, or else of anybody's."""
    if not _lacks_wiring(spec):
        return spec
    setup = _latest_setup_with_wiring(workspace.sessions(subject)) or _latest_setup_with_wiring(workspace.sessions())
    return _with_wiring(spec, setup)


def spec_to_predict(spec: SourceSpec, workspace: Workspace, model: Model) -> SourceSpec:
    """A Cyton gets the wiring that the model was trained with, if that can be found out."""
    if not _lacks_wiring(spec):
        return spec
    return _with_wiring(spec, _setup_in_training(model, workspace) or _latest_setup_with_wiring(workspace.sessions()))


def check_same_setup(recording: Recording, source: SourceInfo) -> list[str]:
    """Before resuming. Another wiring is refused. Another stream is a warning, since ids change with a restart."""
    before = _setup_of(recording)
    now = source.setup
    if key := _changed_wiring(before, now):
        raise EmgStudioError(
            f"{recording.title} was begun with the wiring '{before[key]}'. Connect the Cyton with that.",
            options=["wiring"],
        )
    warnings = []
    host_keys = [key for key in now if key.startswith("host") and key in before]
    for host_key in host_keys:
        id_key = host_key.replace("host", "source_id")
        if before[host_key] != now[host_key] or not is_same_source_id(before.get(id_key), now.get(id_key)):
            warnings.append(
                f"{recording.title} was begun with the stream {stream_origin(before[host_key], before.get(id_key))}, "
                f"and goes on with the one {stream_origin(now[host_key], now.get(id_key))}. "
                "Check that it is the same device."
            )
    return warnings


def mixed_wiring_warnings(recordings: Sequence[Recording]) -> list[str]:
    """For sessions that go into one model, or that are compared with each other."""
    titles: dict[str, list[str]] = {}
    for recording in recordings:
        if wiring := _setup_of(recording).get("wiring"):
            titles.setdefault(wiring, []).append(recording.title)
    if len(titles) < 2:
        return []
    groups = "; ".join(f"'{wiring}' in {listed(own, 2)}" for wiring, own in titles.items())
    return [f"The Cyton's wiring differs between the sessions ({groups}). A model does not carry over between them."]


def new_wiring_warnings(source: SourceInfo, workspace: Workspace, subject: str) -> list[str]:
    before = _latest_setup_with_wiring(workspace.sessions(subject)) if "wiring" in source.setup else {}
    return _wiring_warnings(before, source, f"{subject}'s last session was recorded")


def model_wiring_warnings(source: SourceInfo, workspace: Workspace, model: Model) -> list[str]:
    before = _setup_in_training(model, workspace) if "wiring" in source.setup else {}
    return _wiring_warnings(before, source, "The model was trained")


def session_wiring_warnings(model: Model, recording: Recording) -> list[str]:
    """A warning if the session's wiring is not the model's.

    The model's is that of its last session, which is looked for in this session's workspace or else the default one.
    """
    now = _setup_of(recording)
    if "wiring" not in now:
        return []
    root = workspace_root_of(recording.path) if recording.path else None
    before = _setup_in_training(model, Workspace(root) if root else default_workspace())
    key = _changed_wiring(before, now)
    if key is None:
        return []
    return [
        f"The model was trained with the Cyton's wiring '{before[key]}', and {recording.title} was recorded with "
        f"'{now[key]}'. A model does not carry over from one to the other."
    ]


def _on_host(device: SourceSpec, host: str | None) -> SourceSpec:
    is_unspecified = device.kind == "lsl" and device.host is None
    return replace(device, host=host) if is_unspecified else device


def _wiring_warnings(before: StoredSetup, source: SourceInfo, what_was_done: str) -> list[str]:
    key = _changed_wiring(before, source.setup)
    if key is None:
        return []
    text = (
        f"{what_was_done} with the wiring '{before[key]}', and the Cyton is now set to "
        f"'{source.setup[key]}'. A model does not carry over from one to the other."
    )
    return [Notice(text, ["wiring"])]


def _changed_wiring(before: StoredSetup, now: StoredSetup) -> str | None:
    """The key of the first device that is wired otherwise."""
    for key in now:
        if key.startswith("wiring") and key in before and before[key] != now[key]:
            return key
    return None


def _setup_of(recording: Recording) -> StoredSetup:
    if recording.info.device_setup:
        return recording.info.device_setup
    is_from_a_cyton = recording.channels[0].scale == UV_PER_COUNT
    return _FIRST_RELEASE if is_from_a_cyton else {}


def _latest_setup_with_wiring(sessions: Iterable[Recording]) -> StoredSetup:
    for session in sorted(sessions, key=lambda each: each.info.started, reverse=True):
        setup = _setup_of(session)
        if "wiring" in setup:
            return setup
    return {}


def _setup_in_training(model: Model, workspace: Workspace) -> StoredSetup:
    """The setup of the model's last session. Empty if it cannot be known."""
    if model.channels[0].scale != UV_PER_COUNT or not model.seen:
        return {}
    session_id = model.seen[-1].id
    if not session_id:
        return _FIRST_RELEASE
    return _latest_setup_with_wiring(session for session in workspace.sessions() if session.id == session_id)


def _lacks_wiring(spec: SourceSpec) -> bool:
    return any(key_of(device) == "cyton" and device.wiring is None for device in (spec, *spec.joined))


def _with_wiring(spec: SourceSpec, setup: StoredSetup) -> SourceSpec:
    """Joined Cytons are taken to be wired alike, unless the session says otherwise."""

    def wired(device: SourceSpec, number: int) -> SourceSpec:
        wiring: Any = setup.get(setup_key("wiring", number), setup.get("wiring"))
        is_unspecified = key_of(device) == "cyton" and device.wiring is None
        return replace(device, wiring=wiring) if is_unspecified and wiring in WIRINGS else device

    return _with_each_device(spec, wired)


def _with_each_device(spec: SourceSpec, change: Callable[[SourceSpec, int], SourceSpec]) -> SourceSpec:
    """`change` is given the first device and each that is joined to it, with its number from 1."""
    joined = tuple(change(device, number) for number, device in enumerate(spec.joined, 2))
    return replace(change(spec, 1), joined=joined)
