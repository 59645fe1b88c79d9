"""SOURCE, as `record` and `live` take it."""

import argparse

from emgstudio.cli.common import counting_number, positive_number
from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.serial_devices import SERIAL_DEVICES
from emgstudio.sources.source import SourceSpec

_ONLY_WITH = {
    "device": ["serial"],
    "baud": ["serial"],
    "channels": ["serial"],
    "rate": ["serial", "lsl"],
    "speed": ["replay"],
    "lsl_host": ["lsl"],
    "lsl_id": ["lsl"],
}


def add_source(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("source")
    choice = group.add_mutually_exclusive_group(required=True)
    choice.add_argument("--serial", metavar="PORT", help="a serial port, such as COM3 or /dev/ttyACM0")
    choice.add_argument("--lsl", metavar="NAME", help="an LSL stream")
    choice.add_argument("--replay", metavar="FILE", help="a session or a file, played as if it were live")
    choice.add_argument("--simulate", action="store_true", help="the simulated subject")
    group.add_argument("--device", choices=SERIAL_DEVICES, help="the kind of serial device (default: text)")
    group.add_argument("--baud", type=counting_number, metavar="N", help="default: the device's usual one")
    group.add_argument("--rate", type=positive_number, metavar="HZ", help="default: the device's own, or measured")
    group.add_argument("--channels", type=counting_number, metavar="N", help="how many a SpikerShield should send")
    group.add_argument("--lsl-host", metavar="HOST", help="of several streams of one name, the one on this computer")
    group.add_argument("--lsl-id", metavar="ID", help="of several streams of one name, the one with this source id")
    group.add_argument("--speed", type=positive_number, metavar="X", help="replay this many times faster")


def source_spec(args: argparse.Namespace) -> SourceSpec:
    kind = next((kind for kind in ("serial", "lsl", "replay") if getattr(args, kind) is not None), "simulate")
    for option, kinds in _ONLY_WITH.items():
        if getattr(args, option) is not None and kind not in kinds:
            flag = "--" + option.replace("_", "-")
            raise EmgStudioError(f"{flag} goes with --{' or --'.join(kinds)}, not with --{kind}.")
    if kind == "serial":
        return SourceSpec(
            "serial", args.serial, args.device or "text", args.baud, args.rate, channel_count=args.channels
        )
    if kind == "lsl":
        return SourceSpec("lsl", args.lsl, rate_hz=args.rate, host=args.lsl_host, source_id=args.lsl_id)
    return SourceSpec("replay", args.replay, speed=args.speed or 1.0) if kind == "replay" else SourceSpec("simulate")
