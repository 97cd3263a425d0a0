"""Whether several threads may play a part at once, each on trials of its own. That is declared, and never guessed.

`threadsafe = True` on a class speaks for its members as that class has them. A subclass that replaces one which runs
during a round must say so again.
"""

from collections.abc import Iterator

from simtorch.losses import Loss
from simtorch.protocol.game import Game
from simtorch.protocol.players import Player
from simtorch.routines import Definition

# The members that never run during a round, nor on two threads at once.
SET_UP = {
    *("check", "parameters", "notes", "corrections", "width", "init"),
    *("bound", "rates", "logarithms", "set_up_cost", "largest_sum"),
    *("noise_for", "sample_size", "told", "examples", "eta", "hints_for", "hints_a_round", "experts"),
    *("smoothness", "binary_labels", "announce", "facing", "units", "on_own_scale"),
    *("cost", "can_be_inexact", "cell_sizes", "describe", "digest"),
}


def why_one_thread(part: object, game: Game) -> str | None:
    """Return what keeps `part`, or a part that it plays, to one thread, and what would lift that; or None."""
    return next(_undeclared(part, game), None)


def _undeclared(part: object, game: Game) -> Iterator[str]:
    name, said = type(part).__name__, getattr(part, "__dict__", {}).get("threadsafe")
    speaker = next((base for base in type(part).__mro__ if isinstance(vars(base).get("threadsafe"), bool)), None)
    if said is False or (said is None and speaker and not vars(speaker)["threadsafe"]):
        yield f"{name} is not `threadsafe`"
    elif said is None and isinstance(part, Loss) and not speaker:
        if why_one_thread(part.function, game):
            yield "the loss is not declared `threadsafe`. If its function changes nothing, give `Loss` threadsafe=True"
    elif said is None and (not speaker or _has_own_round(part, speaker)):
        yield (
            f"{name} is not declared `threadsafe`. If it changes nothing but its own trials' tensors, set "
            "`threadsafe = True` in the class to use every core"
        )
    if isinstance(part, Player):
        for inner in part._inner_parts(game):
            yield from _undeclared(inner, game)


def _has_own_round(part: object, speaker: type) -> bool:
    """Return whether `part` has replaced a member of the class `speaker` by code that can run during a round."""
    definition, own = Definition(speaker), getattr(part, "__dict__", {})
    for name in definition.changed_in(part, definition.members.keys() - SET_UP):
        member = own[name] if name in own else getattr(type(part), name)
        if callable(member) or hasattr(member, "__get__"):
            return True
    return False
