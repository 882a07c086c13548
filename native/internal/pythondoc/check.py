"""Run the first section of docs/python.md as it stands, on a made-up table, and check what it claims.

Usage: check.py PAGE FOLDER, where FOLDER holds the poisonlab binary.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SECTION = "## Your own table and model"
# Float32 training may put a test row that lies on the boundary on its other side.
ROWS_IN_DOUBT = 1


def table(rows: int, seed: int) -> pd.DataFrame:
    """Has two columns of categories, whole numbers, a 0/1 column, and a class of about one row in twelve."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": random.integers(18, 80, rows),
            "plan": random.choice(["basic", "plus", "pro"], rows, p=[0.5, 0.3, 0.2]),
            "calls": random.poisson(2, rows),
            "region": random.choice(["north", "south", "east", "west"], rows),
            "paperless": random.integers(0, 2, rows),
            "fee": np.round(random.lognormal(3.5, 0.4, rows), 2),
        }
    )
    score = 0.9 * frame.calls - 0.05 * frame.age + 0.04 * frame.fee + 1.2 * (frame.plan == "basic") - frame.paperless
    return frame.assign(left=np.where(score + 0.8 * random.logistic(size=rows) > 4.4, "yes", "no"))


def run_section(page: str) -> dict[str, Any]:
    """Runs the section's blocks in order, and returns the Python names that they leave."""
    section = page.split(SECTION)[1].split("\n## ")[0]
    names: dict[str, Any] = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL):
        if language == "sh":
            subprocess.run(["sh", "-ec", code], check=True)
        else:
            exec(code, names)
    return names


def check(names: dict[str, Any]) -> None:
    train, test, poison, result = (names[name] for name in ("train", "test", "poison", "result"))
    counts = test["left"].value_counts()[result["classes"]].to_numpy()
    assert counts.min() < 0.1 * counts.sum(), "no class is rare"
    for key in ("clean_recall", "poisoned_recall"):
        rows_apart = np.abs(names[key] - result[key]) * counts
        assert rows_apart.max() < ROWS_IN_DOUBT + 0.5, f"{key}: scikit-learn has {names[key]}, not {result[key]}"
        print(f"ok  {key}: {rows_apart.sum():.0f} of {counts.sum()} test rows apart")
    moved = np.abs(names["poisoned_recall"] - names["clean_recall"]) * counts
    assert moved.max() > 10 * ROWS_IN_DOUBT, "the poison did too little for the comparison to mean anything"

    for column in ("age", "calls", "paperless"):
        whole = (poison[column] % 1 == 0) & poison[column].between(train[column].min(), train[column].max())
        assert whole.all(), f"poison.csv has impossible values of {column}"
    for column in ("plan", "region", "left"):
        assert poison[column].isin(train[column]).all(), f"poison.csv has unknown values of {column}"


def main() -> None:
    page = Path(sys.argv[1]).read_text()
    os.environ["PATH"] = f"{Path(sys.argv[2]).resolve()}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["POISONLAB_CACHE"] = str(Path("cache").resolve())
        table(1500, 1).to_csv("train.csv", index=False)
        table(1500, 2).to_csv("test.csv", index=False)
        check(run_section(page))


if __name__ == "__main__":
    main()
