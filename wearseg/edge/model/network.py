"""The depthwise-separable CNN, built only from what TensorFlow Lite Micro runs."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

_STEM_WIDTH = 24
# (width, stride) of each depthwise-separable block.
_BLOCKS = ((32, 1), (48, 2), (64, 2))


class Convolution(nn.Module):
    """Convolution over time, batch norm and ReLU, on (windows, channels, 1, samples)."""

    def __init__(self, inputs: int, outputs: int, kernel: int = 1, stride: int = 1, groups: int = 1) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), groups=groups, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        # TensorFlow's SAME padding, which puts the odd sample at the end.
        if padding := self.conv.kernel_size[1] - 1 - (x.shape[-1] - 1) % self.conv.stride[1]:
            x = F.pad(x, (padding // 2, padding - padding // 2))
        return self.norm(self.conv(x)).relu_()


class Network(nn.Module):
    """Windows shaped (windows, samples, channels) to logits shaped (windows, classes)."""

    def __init__(self, channels: int, classes: int) -> None:
        super().__init__()
        width = _STEM_WIDTH
        layers = [Convolution(channels, width, kernel=4, stride=4)]
        for wider, stride in _BLOCKS:
            layers += [Convolution(width, width, 5, stride, groups=width), Convolution(width, wider)]
            width = wider
        self.body = nn.Sequential(*layers)
        self.head = nn.Linear(width, classes)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.head(self.body(as_image(windows)).movedim(1, -1).mean(dim=(1, 2)))


def as_image(windows: torch.Tensor) -> torch.Tensor:
    """(windows, channels, 1, samples), with channels last in memory, where the CPU's kernels are fastest."""
    return windows[:, None].permute(0, 3, 1, 2)


@torch.no_grad()
def float_logits(network: Network, windows: np.ndarray) -> np.ndarray:
    """The logits before quantisation."""
    return torch.cat([network.eval()(batch) for batch in torch.from_numpy(windows).split(256)]).numpy()
