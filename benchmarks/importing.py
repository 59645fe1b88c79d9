"""Time and memory of importing 12 channels at 2 kHz, beside the plain library reader of the same file.

Run as `python -m benchmarks.importing` on Linux or macOS. The longest files need 4 GB of memory and of temporary space.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from scipy.io import loadmat, savemat

from emgstudio.formats.importing import import_files, preview
from emgstudio.storage.workspace import Workspace

RATE_HZ = 2000
CHANNELS = 12
MINUTE = 60 * RATE_HZ
USUAL_SESSION_MIN = 23
BASELINES = {".mat": "scipy.io.loadmat", ".csv": "numpy.loadtxt", ".edf": "edfio"}


def write_file(path: Path, minutes: int) -> None:
    """One minute of noise, repeated: the values do not matter to a reader."""
    emg = np.random.default_rng(0).integers(-999, 999, (MINUTE, CHANNELS))
    cues = (np.arange(MINUTE) % (6 * RATE_HZ) >= 3 * RATE_HZ).astype(np.int8)
    if path.suffix == ".mat":
        columns = dict.fromkeys(("stimulus", "restimulus"), np.tile(cues, minutes)[:, None])
        savemat(path, {"emg": np.tile(emg.astype(np.float32).T, minutes).T, "frequency": RATE_HZ, **columns})
    elif path.suffix == ".csv":
        rows = "".join(",".join(map(str, row)) + "\n" for row in np.c_[emg, cues].tolist())
        with path.open("w", encoding="utf-8") as file:
            file.write(f"# Sample rate: {RATE_HZ} Hz\n" + "".join(f"emg{n}," for n in range(CHANNELS)) + "label\n")
            file.writelines([rows] * minutes)
    else:
        channels = (np.tile(channel.astype(np.int16), minutes) for channel in emg.T)
        edfio.Edf([edfio.EdfSignal.from_digital(c, RATE_HZ, label=f"EMG {n}") for n, c in enumerate(channels)]).write(
            path
        )


def ours(path: Path) -> int:
    with tempfile.TemporaryDirectory() as folder:
        return import_files([path], workspace=Workspace(Path(folder)))[0].samples.nbytes


def our_preview(path: Path) -> int:
    return preview([path]).signal.nbytes


def baseline(path: Path) -> int:
    if path.suffix == ".mat":
        return loadmat(path)["emg"].nbytes
    if path.suffix == ".csv":
        return np.loadtxt(path, delimiter=",", skiprows=2).nbytes
    return np.array([signal.data for signal in edfio.read_edf(path).signals]).nbytes


def measured(read: Callable[[Path], int], path: Path) -> tuple[float, float, float]:
    """CPU seconds, megabytes of samples, and megabytes added to the process's peak."""
    import resource

    def peak_mb() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)

    before_mb = peak_mb()
    start_s = time.process_time()
    size = read(path)
    return time.process_time() - start_s, size / 1e6, peak_mb() - before_mb


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[USUAL_SESSION_MIN, 60, 10 * USUAL_SESSION_MIN])
    lengths = parser.parse_args().minutes
    print("| File | Minutes | Preview s | Import s | s per hour | Samples MB | Peak MB | Reading alone |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    for suffix, reader in BASELINES.items():
        for minutes in lengths:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"recording{suffix}")
                in_new_process(write_file, path, minutes)
                preview_s = in_new_process(measured, our_preview, path)[0]
                seconds, samples_mb, peak_mb = in_new_process(measured, ours, path)
                theirs = ""
                if minutes <= 60:
                    theirs = "{0}: {1:.1f} s, {3:.0f} MB".format(reader, *in_new_process(measured, baseline, path))
            print(
                f"| {suffix} | {minutes} | {preview_s:.1f} | {seconds:.1f} | {seconds * 60 / minutes:.1f} "
                f"| {samples_mb:.0f} | {peak_mb:.0f} | {theirs} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
