"""Whether this torch can use the machine's CUDA cards, and if not, the cause and the cure."""

import os
import re

import torch

from simtorch.errors import SimtorchError

LEAST_DRIVERS = {"12": 525, "13": 580}  # NVIDIA's, by CUDA's major version.
CPU_BUILD = "This torch is a build without CUDA. Install one with it, as `SIMTORCH_TORCH=cuda scripts/setup` does."


def is_cpu_build() -> bool:
    """Return whether this torch could use a card on no machine."""
    return not (torch.version.cuda or torch.version.hip)


def why_none() -> str:
    """Say why torch sees no card, and what to do about it."""
    if is_cpu_build():
        return CPU_BUILD
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) in ("", "-1"):
        return f"CUDA_VISIBLE_DEVICES={visible} hides every GPU. Leave that variable unset, or to Slurm."
    try:
        torch.cuda.init()
    except (RuntimeError, AssertionError) as error:
        return _why_no_start(error)
    return "torch sees no GPU. See what `nvidia-smi` lists on this machine."


def usable(index: int | None) -> torch.device:
    """Return that card, or the current one. Refuse one that CUDA cannot start on, or that torch has no code for."""
    try:
        index = torch.cuda.current_device() if index is None else index
        built = torch.cuda.get_arch_list() if torch.version.cuda else []
        card = torch.cuda.get_device_capability(index) if built else None
    except RuntimeError as error:
        raise SimtorchError(_why_no_start(error)) from error
    if card and not any(_runs_on(code, card) for code in built):
        raise SimtorchError(
            f"cuda:{index} is a {torch.cuda.get_device_name(index)} (sm_{card[0]}{card[1]}), and torch "
            f"{torch.__version__} has code only for {', '.join(built)}. Install a build of torch for this card, ask "
            "for another card (on Slurm, by hydra.launcher.gres or hydra.launcher.constraint), or set device=cpu."
        )
    return torch.device("cuda", index)


def _runs_on(code: str, card: tuple[int, int]) -> bool:
    """Machine code (sm_80) runs on later cards of its major version, and PTX (compute_80) on all later cards."""
    if not (parts := re.fullmatch(r"(sm|compute)_(\d+)(\d)([af]?)", code)):
        return True  # A kind of code that we do not know is left to torch.
    kind, major, minor, suffix = parts.groups()
    target = (int(major), int(minor))
    if suffix == "a":  # For that very card.
        return card == target
    return card >= target and (card[0] == target[0] or (kind == "compute" and not suffix))


def _why_no_start(error: Exception) -> str:
    cause = str(error).strip().split("\n")[0].split(". ")[0].rstrip(".")
    cuda = str(torch.version.cuda)
    driver = LEAST_DRIVERS.get(cuda.partition(".")[0])
    needs = f" This torch is built for CUDA {cuda}, which needs NVIDIA's driver {driver} or later." if driver else ""
    return (
        f"CUDA cannot start: {cause}.{needs} `nvidia-smi` shows this machine's cards and driver. If the driver is too "
        "old, have it updated, or install a build of torch for the CUDA version that `nvidia-smi` names."
    )
