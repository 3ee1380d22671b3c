"""Gradient descent with a checkpoint after every epoch. Resuming changes no result."""

from __future__ import annotations

import hashlib
import io
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor, nn

from cellmatch.storage import write_atomically
from trainer.progress import say, with_bar

CHECKPOINT_VERSION = 1
Examples = tuple[Tensor, Tensor]  # inputs and targets
History = list[tuple[float, float]]  # per epoch: the training loss and the validation loss


@dataclass(frozen=True)
class Plan:
    epochs: int
    batch_size: int
    learning_rate: float
    seed: int
    anneal: bool  # along a cosine, to zero


def fit(
    network: nn.Module,
    loss: Callable[[Tensor, Tensor], Tensor],
    training: Examples,
    validation: Examples,
    plan: Plan,
    work_folder: Path,
    title: str,
) -> History:
    """Train `network` in place with NAdam."""
    torch.set_num_threads(1)  # these matrices are too small to share out
    optimizer = torch.optim.NAdam(network.parameters(), plan.learning_rate, foreach=True)
    # Named after all that it depends on, a checkpoint is never resumed by another run.
    digest = hashlib.sha256(repr((plan, network)).encode())
    for tensor in training:
        digest.update(tensor.contiguous().numpy().data)
    path = work_folder / f"checkpoint-{digest.hexdigest()[:16]}.pt"
    history = _resume(path, network, optimizer) if path.exists() else []
    inputs, targets = training
    for epoch in with_bar(range(len(history), plan.epochs), title, plan.epochs, len(history)):
        shuffler = torch.Generator().manual_seed((plan.seed * 100_003 + epoch) % 2**63)
        batches = torch.split(torch.randperm(len(inputs), generator=shuffler), plan.batch_size)
        summed = 0.0
        for step, batch in enumerate(batches):
            if plan.anneal:
                done = (epoch + step / len(batches)) / plan.epochs
                share = min(1, 50 * done + 0.01) * (1 + math.cos(math.pi * done)) / 2
                optimizer.param_groups[0]["lr"] = plan.learning_rate * share
            optimizer.zero_grad()
            value = loss(network(inputs.index_select(0, batch)), targets.index_select(0, batch))
            torch.autograd.backward(value)
            optimizer.step()
            summed += value.item() * len(batch)
        with torch.no_grad():
            history.append(
                (summed / len(inputs), loss(network(validation[0]), validation[1]).item())
            )
        _save(path, network, optimizer, history)
    return history


def _save(
    path: Path, network: nn.Module, optimizer: torch.optim.Optimizer, history: History
) -> None:
    state = {"network": network.state_dict(), "optimizer": optimizer.state_dict()}
    buffer = io.BytesIO()
    torch.save({"format_version": CHECKPOINT_VERSION, "history": history, **state}, buffer)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, buffer.getvalue())


def _resume(path: Path, network: nn.Module, optimizer: torch.optim.Optimizer) -> History:
    try:
        state = torch.load(path, weights_only=True)  # tensors and plain values: no code
        if state["format_version"] != CHECKPOINT_VERSION:
            raise KeyError("format_version")
    except (RuntimeError, OSError, EOFError, KeyError, IndexError, pickle.UnpicklingError):
        say(f"{path} cannot be read: training from the start")
        return []
    network.load_state_dict(state["network"])
    optimizer.load_state_dict(state["optimizer"])
    history: History = state["history"]
    say(f"Resuming after epoch {len(history)} from {path}")
    return history
