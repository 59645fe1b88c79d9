"""SVM prediction beside `SVC.predict`, and the time from a chunk's arrival to its smoothed decision.

    python -m benchmarks.prediction

The model is the default recipe's, for 17 movements and rest on 12 simulated channels at 2 kHz.
"""

import time
from dataclasses import replace

import numpy as np
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks.recipes import print_table
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Recording
from emgstudio.learning.examples import Selection, collect_examples
from emgstudio.learning.model import Model
from emgstudio.learning.predictor import Predictor
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.svm import RbfSvm
from emgstudio.learning.training import train
from emgstudio.sources.simulated_subject import simulate_recording


def bulk_row(model: Model, later: Recording) -> list[str]:
    classifier = model.classifier
    svc = SVC(C=4, gamma=1 / len(classifier.mean))
    svc.fit((model.examples.rows - classifier.mean) / classifier.scale, model.examples.labels)
    rows = collect_examples(Selection(later, model.columns, model.movements), model.extractor, step_ms=20).rows
    same_machine = replace(classifier, fitted=RbfSvm.from_estimator(svc))
    with threadpool_limits(1):
        start = time.process_time()
        theirs = svc.predict((rows - classifier.mean) / classifier.scale)
        middle = time.process_time()
        ours = same_machine.decide(rows)[0]
        ours_s = time.process_time() - middle
        theirs_s = middle - start
    cells = (f"{ours_s:.2f} s", f"{theirs_s:.2f} s", f"{theirs_s / ours_s:.1f}", str(np.sum(ours != theirs)))
    return [f"{len(rows):,}", f"{len(svc.support_):,}", *cells]


def latency_row(model: Model, later: Recording, chunk_ms: int) -> list[str]:
    predictor = Predictor(model)
    size = round(chunk_ms * later.rate_hz / 1000)
    times_ms = []
    for start in range(0, len(later), size):
        arrival = time.perf_counter()
        processor = time.thread_time()
        if len(predictor.push(later.samples[start : start + size])):
            times_ms.append((1000 * (time.perf_counter() - arrival), 1000 * (time.thread_time() - processor)))
    median, tail = np.percentile(times_ms, [50, 99], axis=0)
    return [f"{chunk_ms} ms", f"{median[0]:.2f} ms", f"{tail[0]:.2f} ms", f"{tail[1]:.2f} ms", "2 ms"]


def main() -> None:
    protocol = load_protocol("exercise-b")
    device = {"rate_hz": 2000, "channel_count": 12}
    model = train([simulate_recording(protocol, **device)], load_recipe())
    later = simulate_recording(replace(protocol, repetitions=1), noise_seed=1, **device)
    heading = ["Windows", "Support vectors", "emgstudio", "SVC.predict", "Times faster", "Labels that differ"]
    print_table([heading, bulk_row(model, later)])
    heading = ["Chunk", "Median", "99th percentile", "99th percentile of processor time", "Budget"]
    with threadpool_limits(1):  # As once a device is connected.
        print_table([heading, *(latency_row(model, later, chunk_ms) for chunk_ms in (5, 20))])


if __name__ == "__main__":
    main()
