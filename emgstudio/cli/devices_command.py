"""emgstudio devices"""

import argparse
from dataclasses import asdict

from emgstudio.cli.common import add_json, positive_number, report, warn
from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.discovery import lsl_streams, serial_ports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=positive_number,
        default=1.5,
        metavar="SECONDS",
        help="how long to look for streams (default 1.5)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    ports = serial_ports()
    try:
        streams = lsl_streams(args.wait)
    except EmgStudioError as error:
        warn(str(error))
        streams = []
    port_rows = [(p.port, ", ".join(filter(None, [p.description, p.manufacturer, p.usb_id]))) for p in ports]
    stream_rows = [(stream.name, stream.summary) for stream in streams]
    text = [
        _section("Serial ports", port_rows, "Plug the device in, with a cable that carries data."),
        _section("LSL streams", stream_rows, "Start the device's own program, and switch its LSL output on."),
    ]
    facts = {"serial_ports": list(map(asdict, ports)), "lsl_streams": list(map(asdict, streams))}
    report(args, facts, "\n".join(text))


def _section(title: str, rows: list[tuple[str, str]], advice: str) -> str:
    width = max((len(name) for name, _ in rows), default=0)
    lines = [f"  {name:{width}}  {details}".rstrip() for name, details in rows] or [f"  None found. {advice}"]
    return "\n".join([title, *lines])
