"""PyTorch's side of the benchmarks on a card. Each step ends by reading a number, which waits for the card."""

import sys
from collections.abc import Callable

import torch


def use_card(device: str, precision: str) -> str:
    """Make every later tensor on the device, and give its name."""
    if not torch.cuda.is_available():
        sys.exit(f"PyTorch {torch.__version__} finds no card: install a build of it for this driver's CUDA")
    torch.set_default_device(device)
    # By default PyTorch's convolutions use TF32 and its products do not. Here both do as poisonlab does.
    torch.backends.cuda.matmul.allow_tf32 = torch.backends.cudnn.allow_tf32 = precision == "tf32"
    torch.backends.cudnn.benchmark = True
    return str(torch.cuda.get_device_name(device))


def product_on_card() -> Callable[[], object]:
    a, b, c = torch.rand(1800, 784), torch.rand(784, 784), torch.empty(1800, 784)
    return lambda: torch.mm(a, b, out=c)[0, 0].item()
