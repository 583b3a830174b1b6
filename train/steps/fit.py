"""Fitting the step network to clips, and writing it as a `steps` part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from ...core.samples import ACC, Floats
from ...device.gait import step_network, step_signals
from ...device.gait.step_network import DILATIONS, OUTPUTS, STEPS_VERSION
from ...device.gait.step_signals import FRAMES_A_ROW, NAMES, ROW_HZ
from ...device.gait.waist import RATE_HZ
from ...device.model import Part
from .clips import Clip, make_clip
from .sources import RealWalk

#: The width of the bump that marks a strike.
STRIKE_WIDTH_S = 0.06
#: A row between two strikes this near to each other is walking.
WALKING_WITHIN_S = 3.0


@dataclass(frozen=True, kw_only=True)
class StepSettings:
    width: int = 32
    clips: int = 24_000
    batch: int = 16
    updates: int = 16_000
    seed: int = 0


class _Network(nn.Module):
    """The twin of `StepNetwork`."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Conv1d(width if index else len(NAMES), width, 3, dilation=gap)
            for index, gap in enumerate(DILATIONS)
        )
        self.out = nn.Conv1d(width, len(OUTPUTS), 1)

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        for index, (layer, gap) in enumerate(zip(self.layers, DILATIONS, strict=True)):
            fresh = torch.relu(layer(hidden))
            hidden = fresh + hidden[..., gap:-gap] if index else fresh
        log_odds: torch.Tensor = self.out(hidden)
        return log_odds


def fit_steps(walks: Sequence[RealWalk], others: Sequence[Floats], settings: StepSettings) -> Part:
    """A `steps` part from real `walks`, and from `others`, which are real trials without steps."""
    random = np.random.default_rng(settings.seed)
    torch.manual_seed(settings.seed)
    examples = [_example(make_clip(walks, others, random)) for _ in range(settings.clips)]
    network = _Network(settings.width)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 8e-3, total_steps=settings.updates, pct_start=0.1
    )
    weights = torch.tensor([1.0, 0.15])[:, None]
    for _ in range(settings.updates):
        batch = [examples[index] for index in random.integers(len(examples), size=settings.batch)]
        signals, targets = (torch.stack(column).float() for column in zip(*batch, strict=True))
        loss = nn.functional.binary_cross_entropy_with_logits(network(signals), targets, weights)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
    return _as_part(network, settings)


def _example(clip: Clip) -> tuple[torch.Tensor, torch.Tensor]:
    """In half precision, which halves the memory."""
    signals = step_signals.step_signals(clip.acc_mps2)
    time_s = np.arange(signals.shape[1]) / ROW_HZ
    strikes_s = np.concatenate(((-99.0,), clip.strikes / (FRAMES_A_ROW * ROW_HZ), (999.0,)))
    following = strikes_s.searchsorted(time_s)
    since_s, until_s = time_s - strikes_s[following - 1], strikes_s[following] - time_s
    off_s = np.minimum(since_s, until_s)
    targets = np.array(
        [np.exp(-0.5 * (off_s / STRIKE_WIDTH_S) ** 2), (since_s + until_s < WALKING_WITHIN_S) | (off_s < 0.2)]
    )
    edge, both = step_signals.REACH, step_signals.REACH + step_network.REACH
    return torch.tensor(signals[:, edge:-edge]).half(), torch.tensor(targets[:, both:-both]).half()


def _as_part(network: _Network, settings: StepSettings) -> Part:
    fitted = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    arrays = {"out_weights": fitted["out.weight"][:, :, 0], "out_bias": fitted["out.bias"]}
    for index in range(len(DILATIONS)):
        by_tap = fitted[f"layers.{index}.weight"].transpose(0, 2, 1)
        arrays[f"weights_{index}"] = by_tap.reshape(settings.width, -1)
        arrays[f"bias_{index}"] = fitted[f"layers.{index}.bias"]
    return Part(
        placements=("waist", "chest"),
        channels=ACC,
        rate_hz=RATE_HZ,
        settings={"version": STEPS_VERSION},
        arrays=arrays,
        provenance={"method": "dilated convolutions, on slowed and weakened walks", "seed": settings.seed},
    )
