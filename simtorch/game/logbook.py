"""The quantities that the players log, kept at the recorded rounds."""

import bisect
import contextlib
from collections.abc import Iterator

import numpy as np
from torch import Tensor

from simtorch.errors import ContractError
from simtorch.protocol.slips import described
from simtorch.randomness.trials import State, Trials

MOST_NAMES = 256
PREFIX = "logged/"  # Of their names among a run's outcomes.


class LogsByRound(BaseException):
    """An adversary logged while it had several rounds at once. No player's code should catch this."""


class Logbook:
    """Each quantity of B trials, as [B, R]. A value goes to the first recorded round at or after its own."""

    def __init__(self, trials: Trials, recorded: np.ndarray, state: State | None = None) -> None:
        self._trials, self._recorded = trials, recorded.tolist()
        self.now = range(0, 1)  # The rounds in play.
        self.adversary_logs = False  # Whether it has logged during a round.
        self._columns: dict[str, Tensor] = {_name_of(key): values for key, values in (state or {}).items()}
        self._sums = {_name_of(key) for key in state or () if key.startswith("sum")}
        self._written: dict[str, int] = {}  # The last recorded round that is up to date, as an index.
        self._kinds: dict[str, tuple[str, bool]] = {}  # Who logs it, and whether it is a sum.
        self._is_muted = False

    def for_learner(self, name: str, values: Tensor, cumulative: bool) -> None:
        """Take a learner's `values` [B]."""
        self._write("learner", name, values, cumulative)

    def for_adversary(self, name: str, values: Tensor, cumulative: bool) -> None:
        """Take an adversary's `values`: [B], or [B, 1] like the other tensors of its round."""
        if self._is_muted:
            return
        if len(self.now) > 1:
            raise LogsByRound
        self.adversary_logs |= self.now.start > 0
        is_column = isinstance(values, Tensor) and values.shape == (self._trials.size, 1)
        self._write("adversary", name, values[:, 0] if is_column else values, cumulative)

    @contextlib.contextmanager
    def muted(self) -> Iterator[None]:
        """Ignore the adversary while it is asked about rounds that are not in play, to make hints."""
        before, self._is_muted = self._is_muted, True
        try:
            yield
        finally:
            self._is_muted = before

    def state(self) -> State:
        """Return what a checkpoint holds. A name may be any text, so it is written in hexadecimal."""
        return {self._key_of(name): values for name, values in self._completed().items()}

    def outcomes(self) -> dict[str, np.ndarray]:
        """Return the quantities on the host, as a `Record` holds them."""
        found = {PREFIX + name: values.cpu().double().numpy() for name, values in self._completed().items()}
        return found | {f"summed/{name}": np.ones(self._trials.size, bool) for name in sorted(self._sums)}

    def _write(self, who: str, name: str, values: Tensor, cumulative: bool) -> None:
        if not isinstance(name, str) or self._kinds.get(name) != (who, cumulative):
            self._open(who, name, cumulative)
        size, device = self._trials.size, self._trials.device
        if not isinstance(values, Tensor) or values.shape != (size,) or values.device != device or values.is_complex():
            raise ContractError(
                f"batch.log({name!r}, ...) needs one real value for each trial, as a tensor of shape [{size}] on "
                f"{device}, but was given {described(values).removeprefix('of type ')}. For a number, give "
                "`batch.zeros() + number`."
            )
        columns, index = self._columns[name], bisect.bisect_left(self._recorded, self.now.start)
        last, self._written[name] = self._written.get(name, index), index
        if last < index:
            columns[:, last + 1 : index + 1] = columns[:, last, None]
        if cumulative:
            columns[:, index].add_(values.detach())
        else:
            columns[:, index] = values.detach()

    def _open(self, who: str, name: str, cumulative: bool) -> None:
        if not _is_text(name) or name == "regret":
            raise ContractError(f'batch.log needs a name, as any text other than "regret", but was given {name!r}.')
        if name in self._kinds:
            clash = "both players" if self._kinds[name][0] != who else "both cumulative=True and cumulative=False"
            raise ContractError(f"batch.log({name!r}, ...) is used with {clash}. Give each quantity a name of its own.")
        if len(self._kinds) == MOST_NAMES:
            raise ContractError(f"batch.log takes at most {MOST_NAMES} names. Give a quantity one name in every round.")
        self._kinds[name] = who, cumulative
        if cumulative:
            self._sums.add(name)
        if name not in self._columns:
            self._columns[name] = self._trials.zeros(len(self._recorded)).fill_(0 if cumulative else np.nan)

    def _key_of(self, name: str) -> str:
        return f"{'sum' if name in self._sums else 'latest'}-{name.encode().hex()}"

    def _completed(self) -> dict[str, Tensor]:
        """Return the quantities, with each latest value carried forward to the horizon."""
        for name, last in self._written.items():
            self._columns[name][:, last + 1 :] = self._columns[name][:, last, None]
        return dict(sorted(self._columns.items()))


def _is_text(name: object) -> bool:
    return isinstance(name, str) and bool(name.strip()) and name.encode(errors="ignore").decode() == name


def _name_of(key: str) -> str:
    return bytes.fromhex(key.partition("-")[2]).decode()
