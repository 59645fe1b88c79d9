"""Time and memory of MAV, ZC, SSC and WL on 60 s of 12 channels at 2 kHz, beside LibEMG 2.0.3.

    python -m benchmarks.features [--libemg PYTHON]

PYTHON is the interpreter of a separate environment with `libemg==2.0.3`, which needs an older NumPy than ours.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

RATE_HZ = 2000
CHANNELS = 12
WINDOW = 512
NAMES = ("mav", "zc", "ssc", "wl")


def ours(samples: np.ndarray, step: int) -> np.ndarray:
    from emgstudio.dsp.features import Feature, compute_feature

    return np.array(
        [compute_feature(Feature(n), samples, WINDOW, step, RATE_HZ, np.ones(CHANNELS))[:, 0] for n in NAMES]
    )


def libemg(samples: np.ndarray, step: int) -> np.ndarray:
    from libemg.feature_extractor import FeatureExtractor
    from libemg.utils import get_windows

    names = [name.upper() for name in NAMES]
    features = FeatureExtractor().extract_features(names, get_windows(samples, WINDOW, step))
    return np.array([features[name] for name in names])


def measure(extract: Callable[[], np.ndarray]) -> tuple[float, float, np.ndarray]:
    """The best of three times in seconds, the peak memory in MB, and the features."""
    times = []
    for _ in range(3):
        start = time.process_time()
        extract()
        times.append(time.process_time() - start)
    tracemalloc.start()
    features = extract()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6, features


def main() -> None:
    from benchmarks.recipes import print_table

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--libemg", metavar="PYTHON")
    python = parser.parse_args().libemg
    samples = np.random.default_rng(0).normal(size=(60 * RATE_HZ, CHANNELS))
    rows = [["Step of a 256 ms window", "emgstudio", "LibEMG", "Times faster", "Largest difference"]]
    for step in (200, 20):
        seconds, megabytes, features = measure(partial(ours, samples, step))
        rows.append([f"{1000 * step / RATE_HZ:g} ms", f"{seconds:.3f} s, {megabytes:.0f} MB", "not run", "", ""])
        if python:
            with tempfile.TemporaryDirectory() as folder:
                file = Path(folder) / "exchange.npy"
                np.save(file, samples)
                # -P keeps this folder's modules from hiding any of the other environment's.
                output = subprocess.check_output([python, "-P", __file__, "--as-libemg", file, str(step)], text=True)
                their_seconds, their_megabytes = json.loads(output.splitlines()[-1])
                difference = np.abs(np.load(file) - features).max()
            theirs = f"{their_seconds:.2f} s, {their_megabytes:.0f} MB"
            rows[-1][2:] = theirs, f"{their_seconds / seconds:.0f}", f"{difference:.0e}"
    print_table(rows)


def run_as_libemg(file: str, step: str) -> None:
    seconds, megabytes, features = measure(partial(libemg, np.load(file), int(step)))
    np.save(file, features)
    print(json.dumps([seconds, megabytes]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as-libemg"]:
        run_as_libemg(*sys.argv[2:])
    else:
        main()
