"""The `simtorch` command: its arguments, its help, and its one way of reporting an error."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from simtorch.api.progress import showing_set_ups
from simtorch.api.signals import WHOLE, Stopped
from simtorch.cli import catalog
from simtorch.errors import SimtorchError

HELP = """\
simtorch plays many independent trials of an online learning game, and measures the learner's regret.

A game has three parts: a class of hypotheses, a learner and an adversary. Choose each by name, and give any
other setting as key=value. For example:

  simtorch experiment=quickstart                        compare FTPL, follow-the-leader and Hedge
  simtorch learner=ftpl adversary=iid adversary.noise=0.1 horizon=1e4 trials=2000
  simtorch -m learner=ftpl,hedge horizon=1024,4096      play every combination (a sweep), and write a report
  simtorch learner=my_parts.Lazy learner.scale=2        play your own class Lazy, from my_parts.py
  simtorch hypotheses=table hypotheses.path=class.csv adversary=replay adversary.path=sequence.csv
  simtorch experiment=rate_sigma hydra/launcher=slurm   send the runs to Slurm (or use slurm_gpu, or local)

Commands (each has its own --help):
  simtorch list                      list every class, learner, adversary, loss and experiment
  simtorch report DIR...             compare the runs below those folders
  simtorch merge DIR... --out DIR    join a run whose trials were split over several jobs
  simtorch trace DIR --trial N       replay one trial, round by round
  simtorch solve key=value ...       find the exact worst case and minimax regret of a small game
  simtorch tune learner.n=1:1e4 ...  find the learner's settings with the least regret
  simtorch doctor                    check and time this machine's GPU or CPU before a long job

Options:
  -m, --multirun           sweep over the keys that have several values: a,b,c or range(start,stop)
  --cfg job                print every setting, with those of the chosen parts, and play nothing
  -cd, --config-dir DIR    also look in DIR for config files of your own parts and experiments
  -cn, --config-name NAME  take the defaults from that config file
  --version                print the version

To carry on with a run that was stopped, give the same command with the same `out`.

The keys, with their defaults:
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SimtorchError(f"{message}. See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A log in ASCII must not fail on σ.
    if "matplotlib" not in sys.modules:
        os.environ.pop("MPLBACKEND", None)  # A notebook's names a module that this environment may lack.
    try:
        with warnings.catch_warnings(), showing_set_ups():
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except BrokenPipeError:  # As in `simtorch list | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (SimtorchError, MemoryError, OSError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        cause = "Memory ran out. Use a smaller class or fewer trials." if isinstance(error, MemoryError) else error
        print(f"error: {cause}", file=sys.stderr)
        return 1
    except Stopped as stop:
        print(stop.message, file=sys.stderr)
        return stop.exit_code
    except KeyboardInterrupt:
        print(f"Stopped. {WHOLE}", file=sys.stderr)
        return 130
    return 0


def _dispatch(arguments: list[str]) -> None:
    if command := COMMANDS.get(arguments[0]) if arguments else None:
        command(_Parser(prog=f"simtorch {arguments[0]}", description=command.__doc__), arguments[1:])
    else:
        _simulate(arguments)


def _add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-cd", "--config-dir", type=Path, action="append", default=[], help="a folder with config files of your own"
    )


def _simulate(arguments: list[str]) -> None:
    parser = _Parser(prog="simtorch", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", choices=("job", "hydra"))
    parser.add_argument("--resolve", action="store_true")  # Hydra's flag. A job's config is always shown resolved.
    parser.add_argument("-cn", "--config-name", default="config")
    _add_config_dir(parser)
    options = parser.parse_intermixed_args(arguments)
    if options.version:
        from simtorch.version import version_of

        print(f"simtorch {version_of()}")
        return
    if options.help:
        keys = (catalog.CONF / "config.yaml").read_text(encoding="utf-8").partition("\n\n")[2].partition("\n\n\n")[0]
        print(HELP, *(f"  {line}".rstrip() for line in keys.splitlines()), sep="\n")
        return

    from omegaconf import OmegaConf

    from simtorch.cli.composer import Composer
    from simtorch.cli.jobs import expand

    composer = Composer(options.config_dir, options.config_name)
    request = expand(composer, options.overrides, options.multirun)
    if options.cfg == "hydra":
        print(OmegaConf.to_yaml({"hydra": composer.raw(request.master_overrides).hydra}), end="")
    elif options.cfg:
        print("---\n".join(OmegaConf.to_yaml(job.config) for job in request.jobs), end="")
    else:
        from simtorch.cli.sweep import carry_out

        carry_out(composer, request)


def _list(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """List every class, learner, adversary, loss and experiment."""
    _add_config_dir(parser)
    print(catalog.listing(parser.parse_args(arguments).config_dir))


def _report(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Compare the runs below some folders, in report.html with its figures and tables."""
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    parser.add_argument("--out", type=Path, help="where to write (default: the first folder)")
    parser.add_argument(
        "--band",
        choices=("pointwise", "simultaneous"),
        help="whether a confidence band holds at each round, or at all rounds at once",
    )
    options = parser.parse_args(arguments)
    from simtorch.cli.stored import report

    report(options.folders, options.out, options.band)


def _merge(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Join the shards (parts of a run's trials) below some folders into the run that one job would have made."""
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    parser.add_argument("--out", type=Path, required=True, help="the new run's folder")
    parser.add_argument(
        "--regardless",
        action="store_true",
        help="join them even if they were played with different code or input files",
    )
    options = parser.parse_args(arguments)
    from simtorch.cli.stored import merge

    merge(options.folders, options.out, options.regardless)


def _trace(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Replay one trial of a finished run from its seed, and write its rounds as CSV with a picture."""
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--trial", type=int, help="the trial's number (default: the first)")
    parser.add_argument("--out", type=Path, help="where to write (default: the run's folder)")
    parser.add_argument(
        "--allow",
        action="append",
        default=[],
        metavar="PATH",
        help="the import path of code that the stored run names and that you trust",
    )
    _add_config_dir(parser)
    options = parser.parse_args(arguments)
    from simtorch.cli.trace import trace_trial

    trace_trial(options.folder, options.trial, options.out, options.config_dir, options.allow)


def _solve(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Find a small game's exact minimax regret and a learner's worst case, and write solution.json and a picture."""
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="the settings, as for a run; the adversary is ignored"
    )
    parser.add_argument("-cn", "--config-name", default="config", help="start from that config file")
    _add_config_dir(parser)
    options = parser.parse_intermixed_args(arguments)
    from simtorch.cli.solve import solve_command

    solve_command(options.overrides, options.config_dir, options.config_name)


def _tune(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Find the learner's settings with the least regret, and measure that regret on fresh trials."""
    meaning = "as for a run, with a range such as learner.n=1:1e4 or a list such as learner.copies=1,2"
    parser.add_argument("overrides", nargs="*", metavar="key=value", help=meaning)
    parser.add_argument("--tries", type=int, help="the most settings to try (default: 16 for one range, 64 for two)")
    parser.add_argument("-cn", "--config-name", default="config", help="start from that config file")
    _add_config_dir(parser)
    options = parser.parse_intermixed_args(arguments)
    from simtorch.cli.tune import tune_command

    tune_command(options.overrides, options.config_dir, options.config_name, options.tries)


def _doctor(parser: argparse.ArgumentParser, arguments: list[str]) -> None:
    """Show versions, devices and threads, check a device against the CPU and exact values, and time it."""
    parser.add_argument("device", nargs="?", default="auto", help="auto, cpu, cuda, cuda:N or mps; or device=NAME")
    options = parser.parse_args(arguments)
    from simtorch.cli.doctor import examine

    examine(options.device.removeprefix("device="))


COMMANDS = {
    "list": _list,
    "report": _report,
    "merge": _merge,
    "trace": _trace,
    "solve": _solve,
    "tune": _tune,
    "doctor": _doctor,
}
