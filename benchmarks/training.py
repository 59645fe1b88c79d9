"""Time and memory of `emgstudio train` as a whole process, and its search beside scikit-learn's exhaustive one.

    python -m benchmarks.training [--only sessions|search]

Runs on Linux and macOS.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from emgstudio.core.protocol_file import load_protocol
from emgstudio.formats.loading import load
from emgstudio.learning.examples import Selection, collect_examples
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.model_file import load_model
from emgstudio.storage.session_saving import save_session

TRAINING = (1, 3, 4, 5, 9)
VALIDATION = (2,)
TEST = (6, 7, 8, 10)


def timed_train(*arguments: object) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak memory in MB."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "emgstudio", "train", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"This failed: {' '.join(command)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def write_session(protocol: str, folder: Path) -> None:
    save_session(simulate_recording(load_protocol(protocol), rate_hz=2000, channel_count=12), folder)


def session_rows(folder: Path) -> list[list[str]]:
    rows = [["Default recipe, 12 channels at 2 kHz", "Time", "Processor time", "Peak memory", "Budget"]]
    for protocol, movements, budget in (("exercise-b", 17, "20 s, 1,000 MB"), ("all-52", 52, "")):
        # A child's peak memory starts from its parent's, so this process must stay small.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_session, (protocol, folder / protocol))
        seconds, processor_s, megabytes = timed_train(folder / protocol, "--out", folder / f"{protocol}.model")
        rows.append(
            [f"{movements} movements × 10", f"{seconds:.1f} s", f"{processor_s:.1f} s", f"{megabytes:.0f} MB", budget]
        )
    return rows


def search_rows(folder: Path) -> list[list[str]]:
    from sklearn.model_selection import GridSearchCV
    from sklearn.svm import SVC

    from benchmarks.unibo import datasets

    source = datasets() / "ninapro_db1" / "S1_A1_E1.mat"
    out = folder / "search.model"
    split = ("--reps", ",".join(map(str, TRAINING)), "--validation-reps", *VALIDATION)
    ours_s = timed_train(source, "--recipe", "giordaniello-mav", *split, "--out", out)[0]
    model = load_model(out)
    recording = load(source)
    training, validation, test = (
        collect_examples(
            Selection(recording, model.columns, model.movements, numbers), model.extractor, step_ms=step_ms
        )
        for numbers, step_ms in ((TRAINING, 100), (VALIDATION, 10), (TEST, 10))
    )
    mean = model.classifier.mean
    scale = model.classifier.scale
    rows = (np.vstack([training.rows, validation.rows]) - mean) / scale
    labels = np.r_[training.labels, validation.labels]
    fitting, checking = np.split(np.arange(len(rows)), [len(training)])
    start = time.perf_counter()
    search = GridSearchCV(SVC(), dict(model.search.grid), cv=[(fitting, checking)], n_jobs=-1, refit=False)
    best = SVC(**search.fit(rows, labels).best_params_).fit(rows[fitting], labels[fitting])
    theirs_s = time.perf_counter() - start
    ours = np.mean(model.classifier.decide(test.rows)[0] == test.labels)
    theirs = best.score((test.rows - mean) / scale, test.labels)
    return [
        ["72 settings, DB1 subject 1", "Time", "Times faster", "Accuracy on repetitions 6, 7, 8, 10"],
        ["`emgstudio train`, start-up included", f"{ours_s:.1f} s", f"{theirs_s / ours_s:.0f}", f"{ours:.3f}"],
        ["GridSearchCV on all cores", f"{theirs_s:.1f} s", "1", f"{theirs:.3f}"],
    ]


def main() -> None:
    parts = {"sessions": session_rows, "search": search_rows}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        tables = [rows(Path(folder)) for name, rows in parts.items() if only in (None, name)]
    from benchmarks.recipes import print_table

    for table in tables:
        print_table(table)


if __name__ == "__main__":
    main()
