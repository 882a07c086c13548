"""Retrain each run's MNIST network in PyTorch, with and without the run's poison.

The poison is first turned back into 8-bit pixels, so only poison that is made of real images passes.
PyTorch draws its own weights and batches, which the attacker never saw, whatever the seed.
One victim's loss is uncertain by half a point, so each poison is given to several.
"""

import argparse
import gzip
import json
import statistics
import sys
from pathlib import Path

import numpy as np
import torch
from models import LAYERS, SHAPES
from torch.nn.functional import cross_entropy

Images = tuple[np.ndarray, np.ndarray]  # pixels as bytes, and labels

# float32 keeps a normalised pixel to within about 2e-5 of a grey level.
PIXEL_TOLERANCE = 1e-3
# The "decay" schedule multiplies the rate by this after each epoch.
DECAY = 0.7
# A run's victims have seeds this far apart, so that no two runs share one.
SEED_STRIDE = 1000


def read_mnist(folder: Path, part: str) -> Images:
    pixels = gzip.decompress((folder / f"{part}-images-idx3-ubyte.gz").read_bytes())
    labels = gzip.decompress((folder / f"{part}-labels-idx1-ubyte.gz").read_bytes())
    return np.frombuffer(pixels, np.uint8, offset=16).reshape(-1, 784), np.frombuffer(labels, np.uint8, offset=8)


class Victim:
    """The model and the recipe that a run's result.json records."""

    def __init__(self, run: Path) -> None:
        result = json.loads((run / "result.json").read_text())
        self.spec = result["spec"]
        (self.mean,), (self.std,) = result["normalization"]["mean"], result["normalization"]["std"]
        usual = {"data": "mnist", "trainer": "adadelta", "schedule": "decay", "defense": "none"}
        other = [key for key, value in usual.items() if self.spec.get(key) != value]
        changes = ("limit", "test_limit", "replace", "frozen", "augment", "gradient_clip", "weight_decay", "clean")
        other += [key for key in changes if self.spec.get(key)]
        if other or self.spec["model"] not in ("mlp", "cnn"):
            sys.exit(f"{run} is not the mlp or the cnn with its default recipe on all of MNIST: see {other or 'model'}")

    def read_poison(self, path: Path) -> Images:
        poison = np.load(path)
        levels = (poison["x"].reshape(-1, 784).astype(np.float64) * self.std + self.mean) * 255
        pixels = levels.round().clip(0, 255)
        if not np.abs(levels - pixels).max() <= PIXEL_TOLERANCE:
            sys.exit(f"{path} is not made of whole pixels from 0 to 255")
        return pixels.astype(np.uint8), poison["y"].astype(np.uint8)

    def tensors(self, images: Images) -> tuple[torch.Tensor, torch.Tensor]:
        x = (torch.tensor(images[0]).float() / 255 - self.mean) / self.std
        return x.reshape(-1, *SHAPES[self.spec["model"]]), torch.tensor(images[1]).long()

    def accuracy(self, train: Images, test: Images, victim: int = 0) -> float:
        """Train one of the run's victims, and give its test accuracy in per cent."""
        torch.manual_seed(self.spec["seed"] + SEED_STRIDE * victim)
        model = torch.nn.Sequential(*LAYERS[self.spec["model"]]())
        optimiser = torch.optim.Adadelta(model.parameters(), lr=self.spec["learning_rate"])
        schedule = torch.optim.lr_scheduler.ExponentialLR(optimiser, DECAY)
        x, y = self.tensors(train)
        batches = -(-len(y) // self.spec["batch_size"])
        for _ in range(self.spec["epochs"]):
            # Batches of equal size, as in poisonlab: a short last one would end training on a noisy step.
            for batch in torch.randperm(len(y)).tensor_split(batches):
                optimiser.zero_grad()
                cross_entropy(model(x[batch]), y[batch]).backward()
                optimiser.step()
            schedule.step()
        x, y = self.tensors(test)
        with torch.no_grad():
            predicted = torch.cat([model.eval()(part).argmax(1) for part in x.split(500)])
        return 100 * (predicted == y).double().mean().item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mnist", type=Path, help="a folder with MNIST's four .gz files")
    parser.add_argument("runs", type=Path, nargs="+", help="run folders")
    parser.add_argument("--victims", type=int, default=4, help="how many networks train on each poison")
    parser.add_argument("--least", type=float, default=1.5, help="fail if the mean loss is fewer points than this")
    args = parser.parse_args()
    if args.victims < 1:
        parser.error("--victims must be at least 1")

    # Adadelta's averages for idle units decay into denormal numbers, which are slow.
    torch.set_flush_denormal(True)
    victims = [Victim(run) for run in args.runs]
    poisons = [victim.read_poison(run / "poison.npz") for victim, run in zip(victims, args.runs, strict=True)]
    train, test = read_mnist(args.mnist, "train"), read_mnist(args.mnist, "t10k")
    losses = []
    for run, victim, poison in zip(args.runs, victims, poisons, strict=True):
        poisoned = np.concatenate([train[0], poison[0]]), np.concatenate([train[1], poison[1]])
        before = victim.accuracy(train, test)
        after = [victim.accuracy(poisoned, test, number) for number in range(args.victims)]
        losses += [before - accuracy for accuracy in after]
        listed = ", ".join(f"{accuracy:.2f}%" for accuracy in after)
        print(f"{run}: {before:.2f}% clean; {listed} with {len(poison[1])} poison images", flush=True)
    error = f" ± {statistics.stdev(losses) / len(losses) ** 0.5:.2f} (standard error)" if len(losses) > 1 else ""
    print(f"mean of {len(losses)} victims: {-statistics.mean(losses):+.2f}{error} points")
    if statistics.mean(losses) < args.least:
        sys.exit(f"that is a loss of less than {args.least} points")


if __name__ == "__main__":
    main()
