"""Measure the peers' side of one task, given as JSON, and print the answer as JSON."""

import json
import statistics
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

Step = Callable[[], object]


def seconds(step: Step) -> float:
    start = time.perf_counter()
    step()
    return time.perf_counter() - start


def fastest(ways: dict[str, Step], steps: int) -> dict[str, object]:
    """Warm up and try each way of taking a step, and give the best one's median."""
    times: dict[str, list[float]] = {}
    for name, step in ways.items():
        step()
        times[name] = [seconds(step) for _ in range(max(steps // 4, 1))]
    best = min(times, key=lambda name: statistics.median(times[name]))
    while len(times[best]) < steps:
        times[best].append(seconds(ways[best]))
    return {"seconds": statistics.median(times[best]), "note": best}


def product() -> dict[str, Step]:
    random = np.random.default_rng(0)
    a, b = random.random((1800, 784), np.float32), random.random((784, 784), np.float32)
    c = np.empty((1800, 784), np.float32)
    return {"NumPy": lambda: np.matmul(a, b, out=c)}


def measure(
    kind: str,
    model: str,
    points: int,
    steps: int,
    dir: str,
    device: str,
    precision: str,
    spec: dict[str, Any] | None = None,
) -> dict[str, object]:
    if device != "cpu":
        from card import product_on_card, use_card

        card = use_card(device, precision)
        if kind == "versions":
            return {"note": f"torch {version('torch')} on {card}"}
        if kind == "product":
            return fastest({"PyTorch": product_on_card()}, steps)
    # Each library is imported only when it is needed, since it counts toward time and memory.
    if kind == "versions":
        return {"note": ", ".join(f"{name} {version(name)}" for name in ("numpy", "torch", "scikit-learn"))}
    if kind == "product":
        return fastest(product(), steps)
    if kind == "mnist":
        from fits import two_fits

        return two_fits(Path(dir))
    if kind == "hinge":
        from hinge import hinge_fit

        return hinge_fit(spec or {}, steps)
    from steps import attack_steps, closed_form_step, training_steps

    if kind == "closed-form":
        return fastest({"PyTorch, derivatives by hand": closed_form_step(points)}, steps)
    return fastest({"attack": attack_steps, "train": training_steps}[kind](model, points), steps)


if __name__ == "__main__":
    print(json.dumps(measure(**json.loads(sys.argv[1]))))
