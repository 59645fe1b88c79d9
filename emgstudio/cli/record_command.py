"""emgstudio record"""

import argparse
from contextlib import ExitStack, closing
from pathlib import Path

from emgstudio.acquisition.cue_markers import STREAM_NAME, CuePublisher
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.rig import Rig, connect
from emgstudio.acquisition.session_setup import SessionRequest, check_resumable, new_session
from emgstudio.acquisition.unattended import see_through
from emgstudio.cli.common import add_json, add_overwrite, report, tell, warn
from emgstudio.cli.descriptions import describe_session
from emgstudio.cli.source_arguments import add_source, source_spec
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output, check_replaceable
from emgstudio.core.protocol import Protocol
from emgstudio.core.protocol_file import DEFAULT_PROTOCOL, builtin_protocols, load_protocol
from emgstudio.core.recording import SessionInfo
from emgstudio.storage.session_header import session_files
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import check_subject_code, default_workspace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--protocol",
        metavar="NAME|FILE",
        help=f"a TOML file or one of {', '.join(builtin_protocols())}; "
        f"default: the cues of a replayed recording, else {DEFAULT_PROTOCOL}",
    )
    session = parser.add_mutually_exclusive_group(required=True)
    session.add_argument("--subject", metavar="CODE", help="the subject's code, never a name")
    session.add_argument("--resume", type=Path, metavar="SESSION", help="record the trials that this session lacks")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the session folder (default: in the workspace)")
    parser.add_argument("--headless", action="store_true", help="open no window, and print the cues")
    parser.add_argument("--signal", choices=("raw", "envelope"), help="default: told from the first trials")
    parser.add_argument("--left-handed", action="store_true", help="mirror the videos")
    parser.add_argument("--also", action="append", default=[], metavar="NAME", help="record this LSL stream too")
    parser.add_argument("--markers", action="store_true", help=f"publish the cues as the LSL stream '{STREAM_NAME}'")
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    spec, protocol = source_spec(args), _checked_protocol(args)
    with closing(connect(spec, args.also)) as rig:
        source = rig.feed.info
        follows = protocol is None and not args.resume and source.protocol is not None
        if protocol and source.protocol:
            warn("The recording's movements will not match this protocol. Leave out --protocol to follow its own cues.")
        folder = args.resume or _new_folder(args, protocol or source.protocol or load_protocol(DEFAULT_PROTOCOL), rig)
        record = _record_headless if args.headless else _record_in_window
        is_complete = record(args, rig, check_resumable(folder, rig), folder, follows)
    report(args, *describe_session(load_session(folder)))
    if not is_complete:
        raise EmgStudioError(f"The protocol was not finished. Go on with it by giving --resume with {folder}.")


def _record_headless(args: argparse.Namespace, rig: Rig, protocol: Protocol, folder: Path, follows: bool) -> bool:
    with ExitStack() as stack:
        listeners = [stack.enter_context(closing(CuePublisher()))] if args.markers else []
        detect_kind = not (args.signal or args.resume or rig.feed.info.signal_kind)
        tell(f"Recording {protocol.name} from {rig.feed.info.description} into {folder}")
        recorder = Recorder(rig, protocol, folder, follow_source=follows, detect_kind=detect_kind, listeners=listeners)
        return see_through(recorder, tell).is_complete


def _record_in_window(args: argparse.Namespace, rig: Rig, protocol: Protocol, folder: Path, follows: bool) -> bool:
    from emgstudio.gui.bench import Device
    from emgstudio.gui.launch import launch
    from emgstudio.gui.scripted import record_once

    device, recorders = Device(source_spec(args), tuple(args.also)), []
    options = {"follow_source": follows, "signal_kind": args.signal, "markers": args.markers}
    launch(lambda window: recorders.append(record_once(window, rig, device, protocol, folder, **options)))
    return any(recorder.state().is_complete for recorder in recorders)


def _checked_protocol(args: argparse.Namespace) -> Protocol | None:
    """Whatever can be refused without the device is refused first."""
    if args.resume and (args.protocol or args.out):
        raise EmgStudioError(
            "--resume takes the protocol and the folder from the session. Leave out --protocol and --out."
        )
    if args.subject is not None:
        check_subject_code(args.subject)
    if args.out:
        check_output(args.out, overwrite=args.overwrite, inputs=[Path(args.replay)] if args.replay else [])
        check_replaceable(args.out, overwrite=args.overwrite, own_files=session_files)
    protocol = load_protocol(args.protocol) if args.protocol else None
    own_media = [movement for movement in protocol.movements if movement.media] if protocol else []
    if own_media:
        from emgstudio.hand.media import check_media

        check_media(own_media)
    if not args.headless:
        from emgstudio.gui.system_check import check_qt

        check_qt()
    return protocol


def _new_folder(args: argparse.Namespace, protocol: Protocol, rig: Rig) -> Path:
    info = SessionInfo(args.subject, left_handed=args.left_handed)
    request = SessionRequest(protocol, info, signal_kind=args.signal)
    return new_session(request, rig, args.out or default_workspace(), overwrite=args.overwrite)
