"""The arguments that change a recipe's or a model's smoothing."""

import argparse
from dataclasses import replace

from emgstudio.learning.smoothing import SMOOTHINGS, Smoothing


def add_smoothing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--smoothing", choices=SMOOTHINGS, help="how decisions are smoothed (default: the recipe's)")
    parser.add_argument("--smoothing-ms", type=float, metavar="MS", help="more is steadier and later")
    parser.add_argument("--reject-below", type=float, metavar="0..1", help="decide rest when less confident than this")


def chosen_smoothing(args: argparse.Namespace, smoothing: Smoothing) -> Smoothing:
    given = {"method": args.smoothing, "window_ms": args.smoothing_ms, "reject_below": args.reject_below}
    return replace(smoothing, **{name: value for name, value in given.items() if value is not None})
