"""liblinear's fit of the hinge loss, through scikit-learn."""

import statistics
import time
from typing import Any

import numpy as np
from sklearn.datasets import load_svmlight_file
from sklearn.svm import LinearSVC


def hinge_fit(spec: dict[str, Any], fits: int) -> dict[str, object]:
    """Time only the fits, at liblinear's default tolerance, and score the last by poisonlab's objective."""
    x, y = load_svmlight_file(spec["data"])
    x.indices, x.indptr = x.indices.astype(np.int32), x.indptr.astype(np.int32)
    decay = spec["weight_decay"]
    model = LinearSVC(loss="hinge", C=1 / (len(y) * decay), max_iter=100_000, random_state=0)
    times = []
    for _ in range(fits):
        start = time.perf_counter()
        model.fit(x, y)
        times.append(time.perf_counter() - start)
    margins = np.where(y == model.classes_[1], 1, -1) * model.decision_function(x)
    objective = np.maximum(1 - margins, 0).mean() + decay / 2 * np.square(model.coef_).sum()
    return {"seconds": statistics.median(times), "objective": float(objective), "note": "liblinear"}
