"""`model.outcome` against a bare PyTorch rate that ignores the RF chains: forward and backward, one core."""

import time

import gymnasium
import numpy as np
import torch

from nifgym import model

NETWORKS, ROUNDS = 256, 30
IDS = ("NIFmmWave-v0", "NIFmmWaveTraffic-v0", "NIFmmWaveUrban-v0", "NIFmmWaveZF-v0")


def seconds(losses, power_w, rounds):
    """The median of each loss. They take turns, so that a slow moment of the machine hits all alike."""
    times = []
    for _ in range(rounds):
        for loss in losses:
            started = time.perf_counter()
            torch.autograd.grad(loss(power_w), power_w)
            times.append(time.perf_counter() - started)
    return np.median(np.reshape(times, (rounds, -1)), axis=0)


def report(env_id):
    envs = gymnasium.make_vec(env_id, NETWORKS, action="power")
    envs.reset(seed=0)
    arrays, settings = envs.network_arrays, envs.settings
    gain, required = (
        torch.tensor(values, dtype=torch.float32) for values in (arrays.gain, arrays.rate_required)
    )

    def bare(power_w):
        signal_w = gain.diagonal(dim1=1, dim2=2)[..., None] * power_w
        sinr = signal_w / (gain @ power_w - signal_w + settings.noise_w)
        rate = settings.bandwidth_hz * torch.log2(1 + sinr).mean(dim=-1)
        shortfall = (1 - rate / required.clamp(min=1)).relu()
        return (power_w.mean(dim=-1) / settings.max_power_w + settings.shortfall_weight * shortfall).mean()

    def hard(power_w):
        return model.outcome(arrays, power_w, settings).user_cost.mean()

    def soft(power_w):
        return model.outcome(arrays, power_w, settings, softness_db=1).user_cost.mean()

    power_w = (settings.max_power_w * torch.rand(NETWORKS, settings.users, settings.slots)).requires_grad_()
    bare_s, hard_s, soft_s = seconds([bare, hard, soft], power_w, 3 if settings.precoding == "zf" else ROUNDS)
    print(
        f"{env_id}: bare {1e3 * bare_s:.1f} ms; outcome {hard_s / bare_s:.1f} times that, soft "
        f"{soft_s / bare_s:.1f}"
    )


if __name__ == "__main__":
    torch.set_num_threads(1)
    np.empty(30 * 2**20, np.uint8)  # After this, glibc keeps freed arrays, as it does in a long training.
    for env_id in IDS:
        report(env_id)
