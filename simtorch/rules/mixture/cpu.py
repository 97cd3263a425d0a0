"""A mixture on the CPU."""

import functools

from simtorch.rules.mixture.joined import join_experts

join = functools.partial(join_experts, target="cpu")
