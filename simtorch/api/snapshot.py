"""Telling what play changes in a part, such as a cache or a counter, from what the user changes."""

from dataclasses import dataclass
from typing import Any

ABSENT = object()
# What a name held before some play changed it, by its owner, the name, and what the play left in it.
_BEFORE_PLAY: dict[tuple[int, str, str], Any] = {}


@dataclass(frozen=True)
class Snapshot:
    """Named values at one moment. Those whose names start with `own` belong to the object with the id `owner`."""

    values: dict[str, Any]
    owner: int
    own: str = ""

    def before_any_play(self) -> dict[str, Any]:
        """Return the values as a new process would find them: with empty caches and counters at their start."""
        found = {name: _BEFORE_PLAY.get(self._key(name), value) for name, value in self.values.items()}
        return {name: value for name, value in found.items() if value is not ABSENT}

    def was(self, earlier: "Snapshot") -> None:
        """Remember that play alone lies between `earlier` and this."""
        original = earlier.before_any_play()
        for name, value in self.values.items():
            if repr(value) != repr(earlier.values.get(name, ABSENT)):
                _BEFORE_PLAY[self._key(name)] = original.get(name, ABSENT)

    def _key(self, name: str) -> tuple[int, str, str]:
        return self.owner * name.startswith(self.own), name, repr(self.values[name])
