"""`devices`: list ports, LSL streams and kinds of device, or check a device."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

from emgstudio.cli.common import (
    add_json,
    add_overwrite,
    positive_number,
    print_result,
    print_warning,
    print_warnings,
    tell,
)
from emgstudio.cli.source_arguments import add_further_streams, add_source, device_setup, names_a_source
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import counted
from emgstudio.sources.catalogue import NO_HARDWARE, device_kinds
from emgstudio.sources.discovery import lsl_streams, serial_ports
from emgstudio.storage.workspace import default_workspace
from emgstudio.workflows.device_check import CHECK_S, DeviceCheck, StreamCheck, check_devices
from emgstudio.workflows.device_memory import spec_to_record


def add_devices_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=positive_number,
        default=1.5,
        metavar="SECONDS",
        help="how long to look for streams (default 1.5)",
    )
    parser.add_argument(
        "--check", action="store_true", help="read the source, and report its rate, losses, bursts and electrodes"
    )
    parser.add_argument("--seconds", type=positive_number, help=f"how long to check (default {CHECK_S:g})")
    parser.add_argument("--capture", type=Path, metavar="FILE", help="keep the raw bytes of the check in this file")
    add_source(parser, required=False)
    add_further_streams(parser)
    add_overwrite(parser)
    add_json(parser)


def run_devices_command(args: argparse.Namespace) -> None:
    if args.check:
        _check_source(args)
    elif names_a_source(args) or args.also or args.capture or args.seconds:
        raise EmgStudioError("A source, --seconds and --capture go with --check. Without it, no device is opened.")
    else:
        _list_devices(args)


def _check_source(args: argparse.Namespace) -> None:
    setup = device_setup(args)
    setup = replace(setup, spec=spec_to_record(setup.spec, default_workspace()))
    seconds = args.seconds or CHECK_S
    tell(f"Reading for {seconds:g} s once connected. Rest, make a firm fist for a few seconds, and rest again.")
    if args.capture:
        tell(f"The raw bytes go to {args.capture}, also if connecting fails.")
    check = check_devices(setup, seconds, capture_to=args.capture, overwrite=args.overwrite)
    print_warnings(check.warnings)
    print_result(args, asdict(check), _check_text(check))
    if check.failures:
        raise EmgStudioError(" ".join(check.failures))


def _check_text(check: DeviceCheck) -> str:
    sections = [_headed_rows(stream.name, _stream_rows(stream)) for stream in check.streams]
    if check.battery_percent is not None:
        sections.append(f"Battery: {check.battery_percent}%")
    if check.electrodes:
        rows = []
        for electrode in check.electrodes:
            text = f"{electrode.verdict}. {electrode.remedy}" if electrode.remedy else electrode.verdict
            rows.append((electrode.name, text))
        sections.append(_headed_rows("Electrodes", rows))
    return "\n".join(sections)


def _stream_rows(stream: StreamCheck) -> list[tuple[str, str]]:
    measured = f"{stream.measured_rate_hz:.1f} Hz measured" if stream.measured_rate_hz else "too brief to measure"
    lost = f"{stream.lost_samples:,} lost in {counted(stream.gaps, 'gap')}" if stream.gaps else "none lost"
    rows = [
        ("Channels", str(stream.channel_count)),
        ("Rate", f"{stream.declared_rate_hz:g} Hz declared, {measured}"),
        ("Samples", f"{stream.samples:,} read, {lost}"),
    ]
    if stream.median_wait_s and stream.longest_wait_s:
        waits = f"{1000 * stream.median_wait_s:.0f} ms apart as a rule, {1000 * stream.longest_wait_s:.0f} ms at most"
        rows.append(("Bursts", waits))
    return rows


def _list_devices(args: argparse.Namespace) -> None:
    kinds, problems = device_kinds()
    kinds = [kind for kind in kinds if kind.is_hardware]
    print_warnings(problems)
    ports = serial_ports()
    try:
        streams = lsl_streams(args.wait)
    except EmgStudioError as error:
        print_warning(str(error))
        streams = []
    port_rows = []
    for port in ports:
        details = (port.description, port.manufacturer, port.usb_id)
        port_rows.append((port.port, ", ".join(detail for detail in details if detail)))
    kind_rows = [(kind.key, f"{kind.title}. Checked against {kind.checked_against}.") for kind in kinds]
    stream_rows = [(stream.name, stream.summary) for stream in streams]
    text = [
        _headed_rows("Serial ports", port_rows, "Plug the device in, with a cable that carries data."),
        _headed_rows("LSL streams", stream_rows, "Start the device's own program, and switch its LSL output on."),
        _headed_rows("Kinds of device", kind_rows),
        NO_HARDWARE,
    ]
    facts = {
        "serial_ports": list(map(asdict, ports)),
        "lsl_streams": list(map(asdict, streams)),
        "device_kinds": [
            {"kind": kind.key, "title": kind.title, "checked_against": kind.checked_against} for kind in kinds
        ],
    }
    print_result(args, facts, "\n".join(text))


def _headed_rows(title: str, rows: list[tuple[str, str]], advice_if_none: str = "") -> str:
    if not rows:
        return f"{title}\n  None found. {advice_if_none}"
    width = max(len(name) for name, _ in rows)
    lines = [f"  {name:{width}}  {details}".rstrip() for name, details in rows]
    return "\n".join([title, *lines])
