"""Times each example on a recording, beside the built-in receiver and against real time.

python python/benches/examples.py RECORDING
"""

import statistics
import sys
import time
from pathlib import Path

import lockloom

EXAMPLES = Path(__file__).parents[1] / "examples"
REPEATS = 3


def main(recording: str) -> None:
    pipelines = [Path("vector"), *sorted(EXAMPLES.glob("*.toml"))]
    times_s: dict[Path, list[float]] = {it: [] for it in pipelines}
    for pipeline in pipelines * REPEATS:
        started = time.perf_counter()
        length_s = lockloom.run(recording, pipeline, progress=False).summary["duration_s"]
        times_s[pipeline].append(time.perf_counter() - started)
    medians_s = {it.stem: statistics.median(times_s[it]) for it in pipelines}
    for name, median_s in medians_s.items():
        speed, cost = length_s / median_s, median_s / medians_s["vector"]
        print(f"{name:18} {speed:5.1f} times real time, {cost:4.1f} times as long as vector")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
