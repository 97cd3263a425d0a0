"""`simtorch tune`: the learner's settings with the least regret."""

import shlex
import signal
from collections.abc import Sequence
from pathlib import Path

from simtorch.analysis.statistics import Estimate
from simtorch.api import outcome
from simtorch.api.result import Result
from simtorch.api.run import Run
from simtorch.api.signals import Stopped
from simtorch.api.tune import PREFIX
from simtorch.api.tuning import Tuner, Values, spelled
from simtorch.cli.build import find_modules_in
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Request, expand
from simtorch.cli.run import run_of
from simtorch.cli.sweep import new_folder
from simtorch.cli.tuned import axes_for, range_of
from simtorch.errors import SimtorchError
from simtorch.reports import words

OPPONENT = ("adversary", "instance")  # Where these keys have several values, the worst counts.


def tune_command(overrides: Sequence[str], config_dirs: Sequence[Path], config_name: str, tries: int | None) -> None:
    """Tune the settings that have a range or a list of values, and print what came of it."""
    composer = Composer(config_dirs, config_name)
    find_modules_in(composer.config_dirs)
    over, fixed = _split(composer, overrides)
    request = _request(composer, fixed, {key: given[-1] for key, given in over.items()})
    first = request.jobs[0]

    def runs_at(settings: Values, seed: int) -> dict[str, Run]:
        jobs = _request(composer, fixed, {**settings, "seed": seed}).jobs
        return {"_".join(map(str, job.swept.values())): run_of(job) for job in jobs}

    def show(settings: Values, worst: Result) -> None:
        against = f" against {worst.info['config']['adversary']['name']}" * (len(request.jobs) > 1)
        regret = words.interval(Estimate(**worst.summary["regret"]))
        print(f"tried   {spelled(settings)}: regret {regret}{against}", flush=True)

    tuner = Tuner(axes_for(first, over), runs_at, first.settings.seed, tries)
    out = new_folder("tune") if first.config["out"] is None else Path(str(first.config["out"])).expanduser()
    try:
        tuning = tuner.run(out, None, show)
    except KeyboardInterrupt:
        again = f"To carry on, run the same command with {shlex.quote(f'out={out}')}"
        raise Stopped(signal.SIGINT, f"Progress is saved. {again}") from None
    print(f"\nchosen  {spelled(tuning.settings)}, played again on trials that the search did not use:")
    print("\n".join(outcome.describe(tuning.result.summary)))
    print(*(f"note    {note}" for note in tuning.notes), f"files   {out}", sep="\n")


def _split(composer: Composer, overrides: Sequence[str]) -> tuple[dict[str, Sequence], list[str]]:
    """Return the range or the values of each key that is to be tuned, and the other overrides."""
    over: dict[str, Sequence] = {}
    fixed = []
    for text in overrides:
        key, _, value = text.lstrip("+").partition("=")
        if key != "out" and (ends := range_of(composer, key, value)):
            over[key] = ends
        elif key.startswith(PREFIX) and (parsed := composer.parse(text)).is_sweep_override():
            over[key] = list(parsed.sweep_iterator())
        else:
            fixed.append(text)
    if not over:
        raise SimtorchError(
            "simtorch tune needs a setting of the learner with a range, such as learner.n=1:1e4, or with a list of "
            "values, such as learner.n=10,100,1000."
        )
    return over, fixed


def _request(composer: Composer, fixed: Sequence[str], settings: Values) -> Request:
    """Return the jobs of one setting: one for each adversary."""
    request = expand(composer, [*fixed, *(spelled({key: value}) for key, value in settings.items())], multirun=True)
    if request.launcher != "basic" or "lemmas" in request.jobs[0].config:
        raise SimtorchError(
            "simtorch tune plays its games in turn, in this process. Leave out hydra/launcher and lemmas."
        )
    for key in {key for job in request.jobs for key in job.swept}:
        if key.partition(".")[0] not in OPPONENT:
            raise SimtorchError(
                f"simtorch tune takes one learner in one game, but {key} has several values. Only the learner's "
                "settings and the adversary may have several."
            )
    return request
