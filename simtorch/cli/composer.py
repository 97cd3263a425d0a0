"""Composing one config with Hydra, with its errors as one message each."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra import initialize_config_dir
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from simtorch import checks
from simtorch.cli import catalog, values
from simtorch.errors import SimtorchError


class _UsersFolders(SearchPathPlugin):
    """Adds the folders of `--config-dir` after ours, while a `Composer` is being made."""

    folders: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in self.folders:
            search_path.append("command-line", f"file://{folder}")


class Composer:
    """Composes configs from ours and the users' folders.

    `@hydra.main` is not used: it crashes on Python 3.14, and cannot check a whole sweep before its first job.
    """

    def __init__(self, config_dirs: Sequence[Path] = (), config_name: str = "config") -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise SimtorchError(f"--config-dir must be a folder, and {folder} is not one.")
        self.config_dirs, self.config_name = [folder.resolve() for folder in config_dirs], config_name
        Plugins.instance().register(_UsersFolders)
        GlobalHydra.instance().clear()
        _UsersFolders.folders = self.config_dirs
        try:
            initialize_config_dir(str(catalog.CONF), "simtorch", version_base="1.3")
        finally:
            _UsersFolders.folders = ()
        self.loader = GlobalHydra.instance().config_loader()
        self._parser = OverridesParser.create(self.loader)

    def parse(self, text: str) -> Override:
        """Parse one `key=value`."""
        for reading in values.readings(text) if "=" in text or text.startswith("~") else ():
            with contextlib.suppress(OverrideParseException, HydraException):
                return self._parser.parse_overrides([reading])[0]
        near = checks.suggestion(text, ("list", "report", "merge", "trace", "solve", "tune", "doctor"))
        raise SimtorchError(f"Cannot read {text!r}.{near} {values.how_to_quote(text)}")

    def raw(self, overrides: Sequence[str]) -> DictConfig:
        """Return Hydra's whole config, not yet resolved."""
        with self.explaining(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Hydra's advice on a user's `defaults` list.
            return self.loader.load_configuration(self.config_name, list(overrides), RunMode.RUN)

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
            self._load_also(config)
            resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        for group in catalog.PARTS:
            if isinstance(resolved.get(group), dict):
                resolved[group] = {"name": chosen.get(group), **resolved[group]}
        for key in ("sweeps", "tuning"):  # They say which jobs there are, and are no part of one.
            resolved.pop(key, None)
        return {**resolved, "instance": chosen.get("instance")}

    def is_group(self, key: str) -> bool:
        """Return whether `key` chooses among files."""
        return key != "loss" and bool(self.loader.get_group_options(key))

    def _forced(self, text: str) -> str:
        """Let Hydra accept any key, so that the schema can refuse an unknown one with a better message."""
        bare = text.lstrip("+")
        key = bare.partition("=")[0]
        if key.startswith("~"):
            raise SimtorchError(f"A key cannot be removed. Write {key[1:]}=null in place of {text}.")
        if key in catalog.PARTS and self._is_imported(key, name := self.parse(bare).value()):
            ConfigStore.instance().store(str(name), {"_target_": name}, group=key)
        if key in (*catalog.PARTS, "experiment", "instance"):
            return bare
        return text if key.startswith(("hydra.", "hydra/")) or "@" in key or self.is_group(key) else f"++{bare}"

    def _is_imported(self, group: str, name: Any) -> bool:
        """Return whether a choice is an import path. A config file of that name comes first."""
        return values.is_import_path(name) and name not in catalog.choices(group, self.config_dirs)

    def _load_loss(self, config: DictConfig) -> None:
        """Replace the name of a user's loss by its file, or by its import path."""
        files, name = catalog.choices("loss", self.config_dirs), config.get("loss")
        if self._is_imported("loss", name):
            config.loss = {"name": name, "_target_": name}
        elif (
            not isinstance(name, DictConfig)
            and checks.choice("loss", name, [*catalog.LOSSES, *files]) not in catalog.LOSSES
        ):
            config.loss = OmegaConf.merge({"name": name}, OmegaConf.load(files[name]))

    def _load_also(self, config: DictConfig) -> None:
        """Replace each name in the exploiter's list `adversary.also` by its file, or by its import path."""
        node = config.get("adversary")
        if not (isinstance(node, DictConfig) and str(node.get("_target_")).startswith("simtorch.")):
            return
        files, listed = catalog.choices("adversary", self.config_dirs), node.get("also")

        def load(name: Any) -> Any:
            if not isinstance(name, str):
                return name
            if self._is_imported("adversary", name):
                return {"name": name, "_target_": name}
            file = files[checks.choice("An item of adversary.also", name, files)]
            return OmegaConf.merge({"name": name}, OmegaConf.load(file))

        if isinstance(listed, str | ListConfig):
            node.also = [load(name) for name in ([listed] if isinstance(listed, str) else listed)]

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn Hydra's and OmegaConf's errors into one message."""
        try:
            yield
        except MissingConfigException as error:
            group, _, name = (error.missing_cfg_file or "").rpartition("/")
            if error.options and name not in error.options:
                checks.choice(group, name, (option for option in error.options if not values.is_import_path(option)))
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
