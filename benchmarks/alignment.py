"""How well two Myos with drifting clocks are kept in step for 30 minutes of simulated time."""

import numpy as np

from tests.sources.drifting import RATE_HZ, paired_armbands

DURATION_S = 1800
CLOCK_ERRORS = (0.00005, 0.001, -0.005)


def main() -> None:
    print("| Clocks differ by | Paired by count, at the end | Joined: median, worst | Slips | By stamps: worst |")
    print("|---|---|---|---|---|")
    for seed, clock_error in enumerate(CLOCK_ERRORS):
        paired = paired_armbands(DURATION_S, clock_error, seed)
        errors_ms = 1000 * np.abs(paired.errors_s)
        cells = [
            f"{100 * abs(clock_error):g}%",
            f"{1000 * DURATION_S * abs(clock_error):,.0f} ms",
            f"{np.median(errors_ms):.1f} ms, {errors_ms.max():.1f} ms",
            f"{paired.slips:,} in {DURATION_S * RATE_HZ:,} samples",
            f"{1000 * np.abs(paired.stamp_errors_s).max():.1f} ms",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
