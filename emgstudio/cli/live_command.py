"""emgstudio live"""

import argparse
import math
import signal
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from emgstudio.acquisition.electrode_watch import ElectrodeWatch
from emgstudio.acquisition.live_prediction import STATUS_TEXTS, LivePrediction
from emgstudio.acquisition.outputs import (
    LSL_NAME,
    SERIAL_BAUD,
    UDP_HOST,
    LslOutput,
    SerialOutput,
    TerminalOutput,
    UdpOutput,
)
from emgstudio.acquisition.rig import Rig, connect
from emgstudio.cli.common import counting_number, positive_number, tell, warn
from emgstudio.cli.smoothing_options import add_smoothing, chosen_smoothing
from emgstudio.cli.source_arguments import add_source, source_spec
from emgstudio.core.clock import now_s
from emgstudio.learning.model import check_compatible
from emgstudio.storage.model_file import load_model

_DRIFT_INTERVAL_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    add_source(parser)
    group = parser.add_argument_group("outputs (with none of them, CSV lines go to standard output)")
    group.add_argument("--to-lsl", nargs="?", const=LSL_NAME, metavar="NAME", help=f"default name: {LSL_NAME}")
    group.add_argument("--to-udp", metavar="[HOST:]PORT", help=f"default host: {UDP_HOST}")
    group.add_argument("--to-serial", metavar="PORT")
    group.add_argument("--to-baud", type=counting_number, default=SERIAL_BAUD, metavar="N", help="default: %(default)s")
    parser.add_argument("--seconds", type=positive_number, default=math.inf, help="default: until Ctrl+C")
    parser.add_argument("--adapt", action="store_true", help="follow slow drift without labels; nothing is saved")
    add_smoothing(parser)


def run(args: argparse.Namespace) -> None:
    model, spec = load_model(args.model), source_spec(args)
    smoothing = chosen_smoothing(args, model.recipe.smoothing)
    with ExitStack() as stack:
        rig = stack.enter_context(closing(connect(spec)))
        live = LivePrediction(rig.feed, model)
        stack.callback(live.stop)
        live.predictor.smoothing, live.follower.enabled = smoothing, args.adapt
        _add_outputs(live, args)
        watch = ElectrodeWatch(rig.feed)
        stack.callback(watch.stop)
        stopping = threading.Event()
        if threading.current_thread() is threading.main_thread():  # So that the outputs are left at rest.
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, lambda *_: stopping.set()))
        tell(f"Predicting from {rig.feed.info.description}. Ctrl+C stops.")
        rig.start()
        with suppress(KeyboardInterrupt):
            _watch(live, rig, watch, stopping, now_s() + args.seconds)
    if latency_ms := live.latency_ms():
        tell("Latency from arrival to output: median {:.2f} ms, 99th percentile {:.2f} ms.".format(*latency_ms))


def _add_outputs(live: LivePrediction, args: argparse.Namespace) -> None:
    if args.to_lsl is not None:
        live.add_output(LslOutput(args.to_lsl))
    if args.to_udp is not None:
        live.add_output(UdpOutput(args.to_udp))
    if args.to_serial is not None:
        live.add_output(SerialOutput(args.to_serial, args.to_baud))
    if (args.to_lsl, args.to_udp, args.to_serial) == (None, None, None):
        live.add_output(TerminalOutput())


def _watch(live: LivePrediction, rig: Rig, watch: ElectrodeWatch, stopping: threading.Event, until_s: float) -> None:
    told: set[str] = set()
    drift_due_s = now_s() + _DRIFT_INTERVAL_S
    while not stopping.wait(0.05) and now_s() < until_s and not rig.feed.status.ended:
        check_compatible(live.model, watch.channels, rig.feed.info.rate_hz, watch.signal_kind)
        if any(isinstance(output, TerminalOutput) for output in list(live.output_errors)):
            raise BrokenPipeError
        status = live.state.message.status
        resting = f"{STATUS_TEXTS[status]}, so the output is rest." if status not in ("ok", "filling") else ""
        news = set(filter(None, [resting, live.problem, rig.feed.status.alarm]))
        for text in news - told:
            warn(text)
        told = news
        if now_s() > drift_due_s:
            drift = live.drift_monitor.drift
            drift_due_s += _DRIFT_INTERVAL_S
            if drift.due:
                warn(str(drift))
