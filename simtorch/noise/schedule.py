"""The size of a noise: a number, or a user's function of the round."""

import numbers
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from simtorch import checks
from simtorch.errors import ContractError, SimtorchError
from simtorch.protocol.game import Game
from simtorch.pulse import pulse

Size = float | Callable[[int], float]
LARGEST = 1e100
PULSE_ROUNDS = 2**14
_ONE_AT_A_TIME = threading.RLock()  # A user's function may keep state of its own.


@dataclass(frozen=True, eq=False)
class Schedule:
    """A size for each round. `name` is what messages call it."""

    name: str
    given: Size

    def __post_init__(self) -> None:
        if not self.varies:
            checks.assign(self, given=checks.number(self.name, self.given, 0, LARGEST))

    @property
    def varies(self) -> bool:
        """Whether it is a function."""
        return callable(self.given)

    def at(self, t: int) -> float:
        """Return round `t`'s size."""
        if not callable(self.given):
            return self.given
        try:
            with _ONE_AT_A_TIME:
                size: object = self.given(t)
        except SimtorchError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            place = f", at {frames[0].filename}:{frames[0].lineno}" if frames else ""
            cause = f"{type(error).__name__}: {error}"
            raise ContractError(f"{self.name} failed in round {t}{place}: {cause}") from error
        if isinstance(size, float | numbers.Real) and not isinstance(size, bool) and 0 <= float(size) <= LARGEST:
            return float(size)
        if isinstance(size, Tensor | np.ndarray):
            raise ContractError(
                f"{self.name} gave a tensor or an array in round {t}. It must give one Python number, which serves "
                "every trial and cell. For other sizes, multiply `noise.draw(batch, t)` in your own `choose`."
            )
        raise ContractError(f"{self.name} gave {size!r} in round {t}. It must give a number from 0 to {LARGEST:g}.")

    def whole(self, game: Game) -> np.ndarray:
        """Return the sizes [T] of all rounds, or [1] for a number. A function is asked once for each, in order."""
        if not self.varies:
            return np.array([self.at(1)])
        return game.once(self, lambda: self._first(game.horizon))

    def _first(self, rounds: int) -> np.ndarray:
        sizes = np.empty(rounds)
        for done in range(rounds):
            if done % PULSE_ROUNDS == PULSE_ROUNDS - 1:
                pulse(f"evaluating {self.name}", done, rounds)
            sizes[done] = self.at(done + 1)
        return sizes

    def over(self, game: Game, rounds: range) -> np.ndarray:
        """Return the sizes [C] of those rounds."""
        return np.broadcast_to(self.whole(game), game.horizon)[rounds.start - 1 : rounds.stop - 1]

    def largest(self, game: Game) -> float:
        """Return the largest size of any round."""
        return float(self.whole(game).max())
