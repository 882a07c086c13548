"""Write the fixtures in this folder with the programs that users save their files with.

Needs numpy, scipy, pandas, pillow, openpyxl, scikit-learn, torch and safetensors.
The Go tests work out the expected values from the same formulas, or read them
from a twin that the writing library itself converted.
"""

import io
import json
import os
import pickle
import struct
import tarfile
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import scipy.sparse
import torch
from PIL import Image
from safetensors.torch import save_file
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import LogisticRegression

# The one data set that every file in same/ holds. Quarters are exact in any float.
X = np.fromfunction(lambda i, j: ((7 * i + 13 * j) % 31 - 10) / 4, (20, 3))
Y = np.arange(20) % 3
NAMES = np.array(["ash", "birch", "çedar"])[Y]
FRAME = pd.DataFrame(X, columns=["a", "b", "c"]).assign(kind=NAMES)


def same_tables() -> None:
    FRAME.to_csv("same/pandas.csv", index=False)
    FRAME.to_csv("same/pandas-index.csv")
    FRAME.to_csv("same/pandas-german.csv", index=False, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n")
    FRAME.to_csv("same/pandas-utf16.tsv", index=False, sep="\t", encoding="utf-16")
    FRAME.to_csv("same/pandas-quoted.csv", index=False, decimal=",", encoding="utf-8-sig", quoting=1)
    for ending in ("gz", "bz2", "zip"):
        FRAME.to_csv(f"same/pandas.csv.{ending}", index=False)
    pd.DataFrame(np.c_[X, Y]).to_csv("same/pandas-unnamed.csv", index=False)
    np.savetxt("same/savetxt.txt", np.c_[X, Y])
    np.savetxt("same/savetxt-header.csv", np.c_[X, Y], delimiter=",", header="a,b,c,kind")
    dump_svmlight_file(X, Y, "same/zero-based.svm", comment="made by scikit-learn")
    dump_svmlight_file(X, Y, "same/one-based.svm", zero_based=False, query_id=np.arange(20))
    FRAME.to_excel("same/pandas.xlsx", index=False)

    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active["A1"] = "The table is on the next sheet."
    sheet = book.create_sheet("Trees")
    sheet["B1"] = "Survey of trees"
    sheet.merge_cells("B1:E1")
    for i, row in enumerate([list(FRAME.columns), *FRAME.values.tolist()]):
        for j, value in enumerate(row):
            # Rounded on display, with a gap in the middle, and one row stored as text.
            sheet.cell(3 + i + (i > 10), 2 + j, f" {value} " if i == 4 else value).number_format = "0"
    other = book.create_sheet("Other")
    for row in [["x", "label"], *([i, i % 2 == 0] for i in range(6))]:
        other.append(row)
    book.save("same/openpyxl.xlsx")


def same_arrays() -> None:
    np.savez("same/savez.npz", x=X, y=Y)
    np.savez("same/positional.npz", X, Y)
    np.savez_compressed("same/fortran.npz", X=np.asfortranarray(X, ">f4"), labels=Y.astype(">i2")[:, None])
    np.savez("same/one-hot.npz", embeddings=X.astype("f2"), targets=np.eye(3, dtype=bool)[Y])
    np.savez("same/objects.npz", x=X.astype(object), y=FRAME["kind"].to_numpy(object))
    np.savez("same/bunch.npz", data=X, target=NAMES, feature_names=["a", "b", "c"], DESCR={"about": "trees"})
    np.save("same/last-column.npy", np.c_[X, Y])


def arrays() -> None:
    counting = np.arange(24).reshape(2, 3, 4)
    codes = ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8", "g"]
    saved = {
        f"{code}-{name}-{order}": np.array(counting - (0 if code[0] == "u" else 12), mark + code, order=order)
        for code in codes
        for name, mark in (("little", "<"), ("big", ">"))
        for order in "CF"
    }
    np.savez_compressed("dtypes.npz", **saved)
    words = np.array([["a", "bç", "c"], ["", "ee", "猫"]])
    np.savez_compressed(
        "text.npz",
        wide=words,
        big=np.asfortranarray(words.astype(">U2")),
        narrow=np.char.encode(words, "utf-8"),
        objects=np.asfortranarray(words.astype(object)),
        scalars=np.array(list(words.ravel()), object).reshape(2, 3),
    )
    for version in (2, 3):
        with open(f"version{version}.npy", "wb") as file:
            np.lib.format.write_array(file, counting.astype("u1"), (version, 0))
    np.save("refused/complex.npy", X[:2] * 1j)
    np.save("refused/structured.npy", np.zeros(2, [("a", "f4")]))
    np.save("refused/mixed.npy", FRAME.values[:2])
    scipy.sparse.save_npz("refused/sparse.npz", scipy.sparse.csr_matrix(X))


class Trap:
    """Python makes a folder when it loads this."""

    def __reduce__(self) -> tuple[Any, ...]:
        return os.mkdir, ("the-pickle-ran",)


def networks() -> None:
    torch.manual_seed(0)
    net = torch.nn.Sequential(torch.nn.Conv2d(1, 2, 2), torch.nn.BatchNorm2d(2), torch.nn.Linear(2, 3))
    optimizer = torch.optim.Adam(net.parameters())
    net(torch.randn(4, 1, 3, 3)).square().sum().backward()
    optimizer.step()
    state = net.state_dict()
    save_file(state, "network/twin.safetensors")
    torch.save(state, "network/state.pt")
    torch.save(state, "network/protocol4.pt", pickle_protocol=4)
    torch.save(net.state_dict(keep_vars=True), "network/parameters.pt")
    torch.save(torch.nn.DataParallel(net).state_dict(), "network/parallel.pt")
    torch.save({"state_dict": {"model." + name: t for name, t in state.items()}}, "network/lightning.ckpt")
    checkpoint = {"epoch": 3, "loss": 0.5, "optimizer": optimizer.state_dict(), "model": state, "extra": Trap()}
    torch.save(checkpoint, "network/checkpoint.pt")
    torch.save(checkpoint, "network/legacy.pt", _use_new_zipfile_serialization=False)
    np.savez("network/arrays.npz", **{name: t.numpy() for name, t in state.items()})
    Path("network/lists.json").write_text(json.dumps({name: t.tolist() for name, t in state.items()}))
    torch.save(net[2], "refused/whole.pt")
    torch.save({"w": torch.eye(2).to_sparse()}, "refused/sparse.pt")

    base, every_byte = torch.randn(4, 6), torch.arange(256, dtype=torch.uint8)
    tensors = {
        "transposed": base.T,
        "sliced": base[1:, ::2],
        "expanded": base[2].expand(3, 6),
        "scalar": base[3, 3],
        "empty": base[:0],
        "half": torch.tensor([0.1, -2.5, 65504, 6e-8, float("-inf")]).half(),
        "bfloat": base.bfloat16(),
        "double": base.double() / 3,
        "mask": base > 0,
        "short": (base * 1000).short(),
        "e4m3": every_byte.clone().view(torch.float8_e4m3fn),
        "e5m2": every_byte.clone().view(torch.float8_e5m2),
    }
    torch.save(tensors, "tensors.pt")
    save_file({name: t.contiguous().clone() for name, t in tensors.items()}, "tensors.safetensors")
    np.savez_compressed("tensors.npz", **{name: t.double().numpy() for name, t in tensors.items()})


def linear_models() -> None:
    model = LogisticRegression().fit(FRAME[["a", "b", "c"]], FRAME["kind"].where(Y == 0, "other"))
    parts = {"coef_": model.coef_, "intercept_": model.intercept_, "classes_": model.classes_}
    weight, bias = torch.tensor(model.coef_), torch.tensor(model.intercept_)
    save_file({"weight": weight, "bias": bias}, "linear/twin.safetensors")
    torch.save({"linear.weight": weight, "linear.bias": bias}, "linear/module.pt")
    np.savez("linear/sklearn.npz", **parts)
    np.savez("linear/flat.npz", w=model.coef_[0], b=model.intercept_[0])
    text = json.dumps({"C": 1.0, **{name: a.tolist() for name, a in parts.items()}}, indent=1)
    Path("linear/sklearn.json").write_text(text)
    Path("linear/powershell.json").write_text(text, encoding="utf-16", newline="\r\n")
    for protocol in (2, 4, 5):
        Path(f"linear/protocol{protocol}.pkl").write_bytes(pickle.dumps(model, protocol))


class Python2Pickler(pickle._Pickler):
    """Writes text and bytes as Python 2's str, as in the official CIFAR-10 files."""

    def save(self, value: object, save_persistent_id: bool = True) -> None:
        if isinstance(value, str | bytes):
            raw = value.encode() if isinstance(value, str) else value
            head = b"U" + bytes([len(raw)]) if len(raw) < 256 else b"T" + struct.pack("<i", len(raw))
            self.write(head + raw)  # type: ignore[attr-defined]
        else:
            super().save(value, save_persistent_id)  # type: ignore[misc]


def cifar() -> None:
    """Image n has the label n mod 10, and its byte k is (n + k) mod 251."""
    for name, pickler in (("python2", Python2Pickler), ("python3", pickle.Pickler)):
        with tarfile.open(f"cifar-10-{name}.tar.gz", "w:gz") as tar:
            for i, batch in enumerate([*(f"data_batch_{b}" for b in range(1, 6)), "test_batch"]):
                numbers = np.arange(2 * i, 2 * i + 2)
                images = ((numbers[:, None] + np.arange(3072)) % 251).astype("u1")
                content = io.BytesIO()
                pickler(content, 2).dump({"batch_label": batch, "labels": (numbers % 10).tolist(), "data": images})
                member = tarfile.TarInfo(f"cifar-10-batches-py/{batch}")
                member.size = content.tell()
                tar.addfile(member, io.BytesIO(content.getvalue()))


def pictures() -> None:
    y, x = np.mgrid[:8, :12]
    colour = Image.fromarray(np.dstack([20 * x, 30 * y, 250 - 9 * (x + y), 255 - 20 * x]).astype("u1"))
    for mode in ("RGB", "RGBA", "L", "LA", "1"):
        colour.convert(mode).save(f"pictures/{mode.lower()}.png")
    colour = colour.convert("RGB")
    colour.quantize(16).save("pictures/palette.png")
    colour.quantize(16).save("pictures/palette.gif")
    for mode in ("RGB", "L", "CMYK"):
        colour.convert(mode).save(f"pictures/{mode.lower()}.jpg", quality=95, subsampling=0)
    for ratio in ("4:2:2", "4:2:0"):
        colour.crop((0, 0, 11, 7)).save(f"pictures/{ratio.replace(':', '')}.jpg", quality=95, subsampling=ratio)
    colour.save("pictures/progressive.jpg", quality=95, subsampling=0, progressive=True)
    colour.save("refused/picture.bmp")
    decoded = {path.name: Image.open(path).convert("RGB") for path in sorted(Path("pictures").iterdir())}
    decoded["shrunk"] = colour.crop((2, 0, 10, 8)).resize((4, 4), Image.Resampling.BOX)
    np.savez_compressed("pictures.npz", **{name: np.array(p).transpose(2, 0, 1) for name, p in decoded.items()})


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for folder in ("same", "network", "linear", "pictures", "refused"):
        os.makedirs(folder, exist_ok=True)
    for write in (same_tables, same_arrays, arrays, networks, linear_models, cifar, pictures):
        write()
