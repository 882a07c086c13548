"""Writes the Parquet fixtures, and the CSV file that each must read like."""

import datetime
import decimal
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
ROWS = 24


def people() -> pd.DataFrame:
    """Return a table with a column of each common type, most with gaps."""
    i = np.arange(ROWS)
    return pd.DataFrame(
        {
            "double": np.where(i % 5 == 1, np.nan, i * 1.125 - 3),
            "single": (i % 7 / 10).astype("float32"),
            "half": (i % 5 / 4).astype("float16"),
            "count": pd.array([None if k % 6 == 2 else k % 4 - 1 for k in i], dtype="Int16"),
            "unsigned": (4_000_000_000 + i % 3).astype("uint32"),
            "price": [decimal.Decimal(int(k * 37 % 11 - 5)) / 100 for k in i],
            "member": pd.array([None if k == 3 else k % 3 == 0 for k in i], dtype="boolean"),
            "town": pd.Categorical([[None, "Zürich", "Paris, TX"][k % 3] for k in i]),
            "day": [datetime.date(1969, 12, 30 + k % 2) for k in i],
            "seen": pd.date_range("2024-01-01", periods=ROWS, freq="h"),
            "label": [["no", "yes"][k % 2] for k in i],
        },
        index=i * i,
    )


def main() -> None:
    """Write every fixture."""
    table = people()
    table.to_csv(HERE / "people.csv")
    table.to_parquet(HERE / "snappy.parquet")
    table.to_parquet(HERE / "zstd-groups.parquet", compression="zstd", row_group_size=16, data_page_version="2.0")
    table.to_parquet(
        HERE / "spark.parquet",
        compression="gzip",
        index=False,
        use_dictionary=False,
        use_deprecated_int96_timestamps=True,
    )
    nested = pd.DataFrame(
        {
            "vector": [[0.5, 1.0], None, [2.0, -1.0]],
            "words": [["a"], ["b", "c"], []],
            "size": [{"width": 1, "height": 2}, {"width": 3, "height": None}, None],
            "label": [0, 1, 0],
        }
    )
    nested.to_parquet(HERE / "nested.parquet")


if __name__ == "__main__":
    main()
