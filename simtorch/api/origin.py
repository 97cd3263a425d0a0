"""How a run was asked for: its settings, its input files and the user's code."""

import contextlib
import dataclasses
import functools
import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from simtorch.api.fingerprint import attributes, digest, fingerprint
from simtorch.api.snapshot import Snapshot
from simtorch.game.match import Match
from simtorch.protocol.players import Adversary, Player
from simtorch.settings import Settings


@dataclass(frozen=True)
class Origin:
    """What a summary records of the call or the command. docs/file-formats.md describes the keys."""

    config: dict[str, Any]
    inputs: dict[str, str]
    parts: Mapping[str, Any]  # Whatever may hold code of the user's, by config key.
    notes: tuple[str, ...] = ()
    command: str | None = None
    swept: dict[str, Any] = field(default_factory=dict)
    seat: Callable[..., Match] | None = None  # Makes the match of these parts for other `settings`.

    @functools.cached_property
    def code(self) -> dict[str, dict[str, str]]:
        """The digests of the user's code, by part and name."""
        found = {key: _code_of(key, part).before_any_play() for key, part in self.parts.items()}
        return {key: digests for key, digests in found.items() if digests}

    @contextlib.contextmanager
    def playing(self) -> Iterator[None]:
        """Notice what the user's code changes in play, such as a cache, so that it is not later taken for an edit."""

        def snapshots() -> list[Snapshot]:
            users = [(key, self.parts[key]) for key in self.code]
            return [one for key, part in users for one in (_code_of(key, part), _scratch_of(part), contents_of(part))]

        before = snapshots()
        try:
            yield
        finally:
            for earlier, later in zip(before, snapshots(), strict=True):
                later.was(earlier)


def resolved(match: Match, settings: Settings) -> dict[str, Any]:
    """Return the top-level settings, with the horizon, σ and perturbation that hold."""
    terms = {key: getattr(match.game, key) for key in ("horizon", "sigma", "perturbation")}
    return {**dataclasses.asdict(settings), **terms}


def origin_of(match: Match, settings: Settings, adversary: Adversary | None = None) -> Origin:
    """Describe a match of parts that were given as objects. The one in play may stand in for the given `adversary`."""
    parts = {"hypotheses": match.game.hypotheses, "learner": match.learner, "adversary": adversary or match.adversary}
    config = {
        **resolved(match, settings),
        "loss": match.game.loss.name,
        **{key: settings_of(part) for key, part in parts.items()},
    }
    digests = {key: getattr(part, "digest", None) for key, part in {**parts, "measure": match.game.measure}.items()}
    inputs = {f"{key}.path": text for key, text in digests.items() if text and isinstance(text, str)}
    return Origin(plain(config), inputs, {**parts, "loss": match.game.loss})


def name_of(part: object) -> str:
    """Return what results call a part: its class's name, as a config choice would be written."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(part).__name__).lower().replace("ada_hedge", "adahedge")


def settings_of(part: object) -> dict[str, Any]:
    """Return a part's name, and those of its public attributes that are single values or players."""
    players = {key: settings_of(v) for key, v in _public(part).items() if isinstance(v, Player) and v is not part}
    return {"name": name_of(part), **_scratch_of(part).before_any_play(), **_single(part, declared=True), **players}


def _public(part: object) -> dict[str, Any]:
    values = attributes(part)
    if dataclasses.is_dataclass(part):
        values = {f.name: values[f.name] for f in dataclasses.fields(part) if f.name in values}
    return {key: value for key, value in values.items() if not key.startswith("_") and key != "digest"}


def _single(part: object, declared: bool) -> dict[str, Any]:
    """Return the single values that are `declared` as arguments, or the others."""
    code = getattr(type(part).__init__, "__code__", None)
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount] if code else ()
    single = {key: v for key, v in _public(part).items() if v is None or isinstance(v, str | numbers.Real)}
    return {key: value for key, value in single.items() if (key in arguments) == declared}


def _scratch_of(part: object) -> Snapshot:
    return Snapshot(_single(part, declared=False), id(part))


def _code_of(key: str, part: object) -> Snapshot:
    return Snapshot(fingerprint(key, part), id(part), own=f"{key}.")


def contents_of(part: object) -> Snapshot:
    """Return a digest of all that each attribute holds. A part's own `digest` stands for its private tables."""
    held = _public(part) if hasattr(part, "digest") else attributes(part)
    return Snapshot({f"held in {name}": digest(value, thorough=True) for name, value in held.items()}, id(part))


def plain(value: Any) -> Any:
    """Return `value` in types that JSON holds."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)
