"""What can be known about a GPU without one, and the same games on a GPU where there is one."""

import contextlib

import numpy as np
import pytest
import torch
from support.pairings import each_part_once, every_pairing, matches
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from simtorch import adversaries, hypotheses, learners
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.exploiter import scripts
from simtorch.exploiter.duels import find_duels
from simtorch.game import plan
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.seating import make_match
from simtorch.randomness import binomial, stream
from simtorch.randomness.trials import Constant, Trials
from simtorch.settings import Settings

PRODUCTS = {"mm", "bmm", "addmm", "mv", "dot", "_int_mm"}


class Watching(TorchDispatchMode):
    """Refuses what fake tensors let pass: integer products, which CUDA lacks, and tensors that `banned` names."""

    def __init__(self, banned):
        super().__init__()
        self.banned = banned

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **keywords or {})
        tensors = [leaf for leaf in tree_leaves((arguments, keywords, result)) if isinstance(leaf, torch.Tensor)]
        assert not any(map(self.banned, tensors)), f"{operation} has a banned tensor"
        assert operation.overloadpacket.__name__ not in PRODUCTS or result.is_floating_point(), "an integer product"
        return result


def play(match, device="cpu", accelerated=False, dtype=torch.float64, later=None):
    """Play three trials. The rounds after the first, by when constants are on the device, are played in `later`."""
    found = find_kernel(match, torch.device(device), "gpu" if accelerated and "cuda" in device else None)
    kernel = None if isinstance(found, str) else found
    loop = Loop(match, Trials(match.seed, torch.arange(3, device=device), accelerated, dtype), kernel)
    loop.play(range(1, 2))
    with later or contextlib.nullcontext():
        loop.play(range(2, match.game.horizon + 1))
    return loop


def regret(loop):
    loop.faults.raise_first()
    return loop.referee.outcomes()["regret"]


def play_on_fakes(match):
    with pytest.MonkeyPatch.context() as patch:
        on, copies, duels = Constant.on, {}, {}

        def on_this_mode(constant, device, dtype=None):  # A constant must not keep a fake tensor for later tests.
            key = (constant, device, dtype)
            return copies[key] if key in copies else copies.setdefault(key, on(Constant(constant.array), device, dtype))

        def remembered(game, named):
            key = named.tobytes()
            return duels[key] if key in duels else duels.setdefault(key, find_duels(game, named))

        patch.setattr(scripts, "find_duels", remembered)
        play(match)  # Tables that all trials share are built on the host, from real numbers.
        patch.setattr(Constant, "on", on_this_mode)
        with FakeTensorMode(allow_non_fake_inputs=True):
            loop = play(match, "meta", True, later=Watching(lambda tensor: tensor.is_cpu and tensor.dim()))
            assert {tensor.device.type for tensor in loop.state().values()} == {"meta"}


def assert_all_play_on_fakes(pairings, monkeypatch):
    # Fake tensors have no values, and on CUDA the generator is one kernel. test_the_generator_... plays the real one.
    monkeypatch.setattr(stream, "threefry", lambda k0, k1, c0, c1: ((k0 + c0 + c1) % 2**32,) * 2)
    monkeypatch.setattr(binomial, "STEPS", 2)  # The other steps repeat the same operations.
    names = []
    for name, match in matches(pairings, horizon=2):
        names.append(name)
        try:
            play_on_fakes(match)
        except Exception as error:
            raise AssertionError(name) from error
    return names


def test_a_sample_of_pairings_plays_on_fake_tensors(monkeypatch):
    sample = each_part_once()[::5]
    assert assert_all_play_on_fakes(sample, monkeypatch) == [" ".join(names) for names in sample]


@pytest.mark.slow
def test_every_pairing_plays_on_fake_tensors(monkeypatch):
    played = assert_all_play_on_fakes(every_pairing(), monkeypatch)
    assert len(played) > 0.7 * len(every_pairing())
    assert {" ".join(names) for names in each_part_once()} <= set(played)


def blocks_match(learner, adversary=None):
    return make_match(hypotheses.Blocks(), learner, adversary or adversaries.IID(), "zero_one", None, Settings(2))


def test_the_generator_plays_on_fake_tensors():
    play_on_fakes(blocks_match(learners.FTPL()))


@pytest.mark.parametrize(
    "mistake",
    [
        lambda x: x * 0 + x.sum().item() * 0,
        lambda x: x * 0 + x[x > 0].sum() * 0,
        lambda x: x * torch.zeros(len(x)).to(x.device),
        lambda x: x * x.cpu().to(x.device) * 0,
        lambda x: x * (x[None] @ x[:, None])[0] * 0,
    ],
    ids=["item", "mask", "from the host", "to the host", "integer product"],
)
def test_fake_tensors_catch_a_careless_learner(mistake):
    class Careless(learners.FTL):
        def predict(self, batch, state, t, x):
            return mistake(x)

    play(blocks_match(Careless()))
    with pytest.raises(SimtorchError, match="The learner failed"):
        play_on_fakes(blocks_match(Careless()))


@contextlib.contextmanager
def low_precision(device):
    before = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("medium")  # Allows TF32 and bfloat16 in float32 products.
    try:
        with torch.autocast(device, dtype=torch.bfloat16):
            yield
    finally:
        torch.set_float32_matmul_precision(before)


class Bfloat16Products(TorchDispatchMode):
    """Rounds the factors of each float32 product to bfloat16, which keeps fewer bits than TF32."""

    products = 0

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        if operation.overloadpacket.__name__ in PRODUCTS and arguments[-1].dtype == torch.float32:
            arguments, self.products = [factor.bfloat16().float() for factor in arguments], self.products + 1
        return operation(*arguments, **keywords or {})


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
def test_tf32_and_autocast_change_no_result(device):
    rng, rounding = np.random.default_rng(1), Bfloat16Products()
    signs, reals = (
        hypotheses.Table(rng.choice([-1, 1], (40, 1100)), dim=3),
        hypotheses.Table(rng.uniform(-1, 1, (9, 7))),
    )
    games = [(signs, learners.FTPL(n=n)) for n in (1e5, 1e11)] + [(reals, learners.Hedge())]
    for chosen, learner in games:
        match = make_match(chosen, learner, adversaries.IID(), "absolute", None, Settings(4, sigma=0.5, hints=3))
        expected = regret(play(match, device))
        with low_precision(device), rounding:
            assert regret(play(match, device)).tobytes() == expected.tobytes()
    assert rounding.products


def is_a_constant(tensor):
    """Whether it is a view of a numpy array, which stays on the host."""
    return not tensor.untyped_storage().resizable()


def test_mps_gets_the_cpus_bits_without_float64_or_is_refused(monkeypatch):
    """The CPU stands in for MPS, with the type that MPS is planned to have."""
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    played = set()
    for name, match in matches(each_part_once(), horizon=3):
        try:
            dtype = plan.make_plan(match, Settings(device="mps")).dtype
            expected = regret(play(match))
            with Watching(lambda tensor: tensor.dtype == torch.float64 and not is_a_constant(tensor)):
                loop = play(match, dtype=dtype)
        except UnsuitedError as error:
            assert "float64" in str(error), name
            assert "device=cpu" in str(error), name
        else:
            assert regret(loop).tobytes() == expected.tobytes(), name
            played.add(name.split()[-2])
    assert {"ftpl", "ftl"} <= played
    assert "hedge" not in played


def test_sparse_ftpl_on_a_table_needs_no_embedding_bag_on_mps():
    class NoBags(TorchDispatchMode):  # MPS lacks it in torch 2.9.
        def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
            assert "embedding_bag" not in str(operation)
            return operation(*arguments, **keywords or {})

    table = hypotheses.Table(2 * (np.arange(4096) >> np.arange(12)[:, None] & 1) - 1, dim=3)
    match = make_match(table, learners.FTPL(n=40), adversaries.IID(0.3), "zero_one", None, Settings(4))
    assert match.learner.examples(match.game).sparse
    with NoBags():
        found = regret(play(match, dtype=torch.float32))
    assert found.tobytes() == regret(play(match)).tobytes()


@contextlib.contextmanager
def never_waiting():
    torch.cuda.set_sync_debug_mode("error")
    try:
        yield
    finally:
        torch.cuda.set_sync_debug_mode("default")


@pytest.mark.cuda
@pytest.mark.parametrize("accelerated", [False, True])
def test_each_part_plays_on_cuda_as_on_the_cpu_and_never_waits(accelerated):
    for name, match in matches(each_part_once(), horizon=8):
        found = regret(play(match, "cuda:0", accelerated, later=never_waiting()))
        whole = match.game.counts_mistakes and match.learner.largest_sum(match.game) < np.inf
        np.testing.assert_allclose(found, regret(play(match)), rtol=0, atol=0 if whole else 1e-9, err_msg=name)
