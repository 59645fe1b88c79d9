"""emgstudio play"""

import argparse
import time
from pathlib import Path

from emgstudio.cli.common import positive_number, tell, warn_of
from emgstudio.core.protocol import duration_text
from emgstudio.sources.emulators import EMULATORS
from emgstudio.sources.lsl_player import LslPlayer
from emgstudio.sources.player import Player
from emgstudio.sources.serial_player import SerialPlayer
from emgstudio.workflows.loading import load

_LINGER_S = 1.0  # Closing at once would take the last samples from a listener that has not read them yet.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session folder, or a file that import reads")
    output = parser.add_mutually_exclusive_group(required=True)
    output.add_argument("--lsl", metavar="NAME", help="publish an LSL stream of this name, with the recording's cues")
    output.add_argument("--serial-device", choices=EMULATORS, help="act as this device, and print the name of its port")
    parser.add_argument("--speed", type=positive_number, default=1.0, help="times real time (default 1)")
    parser.add_argument("--loop", action="store_true", help="start again at the end, until stopped with Ctrl+C")
    parser.add_argument("--wait", action="store_true", help="begin only when a program connects")


def run(args: argparse.Namespace) -> None:
    loaded = load(args.session)
    warn_of(loaded.warnings)
    recording = loaded.recording
    options = {"speed": args.speed, "loop": args.loop, "wait_for_listener": args.wait}
    length = "until Ctrl+C" if args.loop else f"for {duration_text(recording.duration_s / args.speed)}"
    if args.lsl is not None:
        with LslPlayer(recording, args.lsl, **options) as outlet:
            print(outlet.name, flush=True)
            tell(f"Playing {recording.title} {length}. Connect with: --lsl '{outlet.name}'")
            _play_out(outlet)
    else:
        with SerialPlayer(recording, args.serial_device, **options) as device:
            print(device.port, flush=True)
            source = f"--serial {device.port} --device {args.serial_device} --rate {device.signal.rate_hz:g}"
            tell(f"Playing {recording.title} {length}. Connect with: {source}")
            _play_out(device)


def _play_out(player: Player) -> None:
    while not player.wait(0.2):  # Short waits, since on Windows Ctrl+C cannot interrupt one.
        pass
    time.sleep(_LINGER_S)
