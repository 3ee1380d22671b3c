"""The two networks, in torch."""

from __future__ import annotations

import math

import torch
from torch import Tensor, nn

from cellmatch.features.closed_form import FEATURE_COUNT, FEATURES
from cellmatch.inference.paper import STATIONS, USERS

LINK_WIDTHS = (64, 32)
# The closed-form SINRs, for MR and M-MMSE, whose logarithms the link network corrects.
CORRECTED = [FEATURES.index("sinr_mr_contaminated"), FEATURES.index("sinr_mmmse_contaminated")]


class LinkNetwork(nn.Module):
    """(links, features) → (links, 2): E[log2(1 + γ)] for MR and M-MMSE."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, training_features: Tensor) -> None:
        super().__init__()
        logs = training_features.log()
        self.register_buffer("mean", logs.mean(dim=0))
        # A feature that never varied, such as an operator's number of antennas, stays harmless.
        self.register_buffer("deviation", logs.std(dim=0, correction=0).clamp(min=0.3))
        first, second = LINK_WIDTHS
        last = nn.Linear(second, 2)
        nn.init.zeros_(last.weight)  # start from the closed form
        nn.init.zeros_(last.bias)
        self.layers = nn.Sequential(
            nn.Linear(FEATURE_COUNT, first), nn.SiLU(), nn.Linear(first, second), nn.SiLU(), last
        )

    def forward(self, features: Tensor) -> Tensor:
        logs = features.log()
        log_sinrs = logs[:, CORRECTED] + self.layers((logs - self.mean) / self.deviation)
        return nn.functional.softplus(log_sinrs) / math.log(2)


def link_loss(predicted: Tensor, true: Tensor) -> Tensor:
    """Squared error over the predicted rate, and a little relative error for fairness' sake.

    The weights come from the prediction, so noise in the labels biases nothing.
    """
    scale = predicted.detach() + 2e-3
    errors = (predicted - true) ** 2 * (1 / scale + 0.02 / scale**2)
    return torch.log1p(errors).mean()  # the logarithm only tames the rare wild link


def paper_network() -> nn.Sequential:
    """84 inputs → 128 ReLU → 64 sigmoid → 64 ReLU → 160 sigmoid."""
    return nn.Sequential(
        nn.Linear(2 * USERS + STATIONS, 128),
        nn.ReLU(),
        nn.Linear(128, 64),
        nn.Sigmoid(),
        nn.Linear(64, 64),
        nn.ReLU(),
        nn.Linear(64, USERS * STATIONS),
        nn.Sigmoid(),
    )
