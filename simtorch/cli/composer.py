"""Composing one config with Hydra, with its errors as one message each."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from simtorch import checks
from simtorch.cli import catalog
from simtorch.errors import SimtorchError

TEXT_KEYS = re.compile(
    r"(out|.*\.(path|label|sheet|positive|title))"
)  # Values that need no quotes, whatever is in them.


class Composer:
    """Composes configs from ours and the users' folders.

    `@hydra.main` is not used: it crashes on Python 3.14, and cannot check a whole sweep before its first job.
    """

    def __init__(self, config_dirs: Sequence[Path] = (), config_name: str = "config") -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise SimtorchError(f"--config-dir must be a folder, and {folder} is not one.")
        self.config_dirs, self.config_name = [folder.resolve() for folder in config_dirs], config_name
        search_path = create_config_search_path(str(catalog.CONF))
        for folder in self.config_dirs:
            search_path.prepend("command-line", f"file://{folder}", anchor=SearchPathQuery(provider="schema"))
        version.setbase("1.3")
        GlobalHydra.instance().clear()
        self.hydra = Hydra.create_main_hydra2("simtorch", search_path)
        self._parser = OverridesParser.create(self.hydra.config_loader)

    def parse(self, text: str) -> Override:
        """Parse one `key=value`."""
        key, equals, value = text.partition("=")
        attempts = [text]
        if equals and TEXT_KEYS.fullmatch(key.lstrip("+")):
            quoted = "{}='{}'".format(key, value.replace("'", "\\'"))
            attempts = [quoted] if key == "out" and value != "null" and value[:1] not in "'\"" else [text, quoted]
        for attempt in attempts if equals or text.startswith("~") else ():
            with contextlib.suppress(OverrideParseException, HydraException):
                return self._parser.parse_overrides([attempt])[0]
        near = checks.suggestion(text, ("list", "report", "merge", "trace", "doctor"))
        raise SimtorchError(
            f"Cannot read {text!r}.{near} A setting is key=value, as in trials=1e4. "
            "A value with special characters needs inner quotes: \"key='a (b)'\"."
        )

    def raw(self, overrides: Sequence[str]) -> DictConfig:
        """Return Hydra's whole config, not yet resolved."""
        with self.explaining(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Hydra's advice on a user's `defaults` list.
            return self.hydra.compose_config(self.config_name, list(overrides), RunMode.RUN)

    def compose(self, overrides: Sequence[str]) -> dict[str, Any]:
        """Return one job's resolved config."""
        # `loss` is a name, and also a group where the user has files for it. Hydra cannot take both.
        loss = [self.parse(text) for text in overrides if is_loss(text)]
        config = self.raw([self._forced(text) for text in overrides if not is_loss(text)])
        with self.explaining():
            chosen = dict(config.hydra.runtime.choices)
            OmegaConf.set_struct(config, False)
            del config["hydra"]
            for override in sorted(loss, key=lambda override: override.key_or_group):
                if override.key_or_group != "loss":
                    self._load_loss(config)
                OmegaConf.update(config, override.key_or_group, override.value(), merge=False)
            self._load_loss(config)
            resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        for group in catalog.PARTS:
            if isinstance(resolved.get(group), dict):
                resolved[group] = {"name": chosen.get(group), **resolved[group]}
        resolved.pop("sweeps", None)
        return {**resolved, "instance": chosen.get("instance")}

    def is_group(self, key: str) -> bool:
        """Return whether `key` chooses among files."""
        return key != "loss" and bool(self.hydra.config_loader.get_group_options(key))

    def _forced(self, text: str) -> str:
        """Let Hydra accept any key, so that the schema can refuse an unknown one with a better message."""
        bare = text.lstrip("+")
        key = bare.partition("=")[0]
        if key.startswith("~"):
            raise SimtorchError(f"A key cannot be removed. Write {key[1:]}=null in place of {text}.")
        if key in (*catalog.PARTS, "experiment", "instance"):
            return bare
        return text if key.startswith(("hydra.", "hydra/")) or "@" in key or self.is_group(key) else f"++{bare}"

    def _load_loss(self, config: DictConfig) -> None:
        """Replace the name of a user's loss by its file."""
        files, name = catalog.choices("loss", self.config_dirs), config.get("loss")
        if (
            not isinstance(name, DictConfig)
            and checks.choice("loss", name, [*catalog.LOSSES, *files]) not in catalog.LOSSES
        ):
            config.loss = OmegaConf.merge({"name": name}, OmegaConf.load(files[name]))

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn Hydra's and OmegaConf's errors into one message."""
        try:
            yield
        except MissingConfigException as error:
            group, _, name = (error.missing_cfg_file or "").rpartition("/")
            if error.options and name not in error.options:
                checks.choice(group, name, error.options)
            raise SimtorchError(str(error).split("\n\n")[0]) from error
        except MissingMandatoryValue as error:
            raise SimtorchError(f"{error.full_key} is required. Add {error.full_key}=... to the command.") from error
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
            if isinstance(error, SimtorchError):
                raise
            causes = [str(cause).split("\n    full_key")[0] for cause in (error, error.__cause__) if cause]
            where = f" at {key}" if (key := getattr(error, "full_key", None)) else ""
            raise SimtorchError(f"The config is not valid{where}: {' '.join(': '.join(causes).split())}") from error


def is_loss(text: str) -> bool:
    """Return whether an override sets `loss` or one of its keys."""
    return bool(re.match(r"\+*loss[.=]", text))
