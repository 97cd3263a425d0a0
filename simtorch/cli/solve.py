"""`simtorch solve`: the exact values of a small game, as solution.json and a picture."""

import dataclasses
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simtorch.api.solve import solve_game
from simtorch.api.worst_play import worst_play
from simtorch.cli import catalog
from simtorch.cli.build import build_match, find_modules_in
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import Job, expand
from simtorch.cli.sweep import new_folder
from simtorch.errors import SimtorchError
from simtorch.learners.minimax import Minimax
from simtorch.reports import style, views
from simtorch.reports.solution import solution_figure
from simtorch.storage import atomic
from simtorch.storage.formats import as_json, read_json, reading

SOLUTION = "solution.json"
# The keys that decide a solution.
TERMS = ("hypotheses", "learner", "horizon", "sigma", "loss", "hints", "oracle_slack", "measure", "data")
STAND_IN = {"_target_": "simtorch.adversaries.IID"}  # It suits every game, and changes none of its terms.


def solve_command(overrides: Sequence[str], config_dirs: Sequence[Path], config_name: str) -> None:
    """Solve the game that a run with those keys would play, whatever its adversary."""
    composer = Composer(config_dirs, config_name)
    request = expand(composer, overrides, multirun=True)
    if len(request.jobs) > 1 or "lemmas" in request.jobs[0].config:
        raise SimtorchError("simtorch solve takes one game. Give each key one value, and no experiment that sweeps.")
    _solve(request.jobs[0], composer.config_dirs)


def _solve(job: Job, config_dirs: Sequence[Path]) -> None:
    find_modules_in(config_dirs)
    match, origin = build_match({**job.config, "adversary": STAND_IN}, job.settings)
    best_response = {**catalog.content(catalog.choices("adversary")["best_response"]), "name": "best_response"}
    config = {**origin.config, "adversary": best_response}
    given = None if config["out"] is None else Path(str(config["out"])).expanduser()
    if given:
        _require_no_other(given, config, origin.inputs)

    solution = solve_game(match.game, match.learner)
    name, terms = config["learner"]["name"], f"T = {match.game.horizon:,}, σ = {match.game.sigma:g}"
    print(f"game        {config['hypotheses']['name']}, {terms}, against every adaptive smooth adversary")
    for key, label, meaning in (("worst_case", "worst case", f"of {name}"), ("minimax", "minimax", "of the game")):
        value = getattr(solution, key)
        shown = f"not solved. {solution.reasons[key]}" if value is None else f"{value:.6f} {meaning}"
        print(f"{label:<12}{shown}", flush=True)
    for note in origin.notes:
        print(f"note        {note}")

    out = given or new_folder("solve")
    values = {"worst_case": solution.worst_case, "minimax": solution.minimax}
    reasons = {f"{key}_reason": solution.reasons.get(key) for key in values}
    content = {"config": {**config, "out": str(out)}, "inputs": origin.inputs, **values, **reasons}
    atomic.replace(out / SOLUTION, as_json(content))

    if solution.worst_case is None:
        match, name = dataclasses.replace(match, learner=Minimax()), "minimax"
    title = f"The worst adversary of {name} on {config['hypotheses']['name']}: {terms}"
    pictures = views.attempt(
        "solution.png",
        lambda: style.pictures(lambda: solution_figure(worst_play(match), title, **values), "solution"),
        lambda message: print(f"warning: {message}", file=sys.stderr),
    )
    atomic.replace_all({out / file: picture for file, picture in pictures.items()})
    print(f"files       {', '.join(str(out / file) for file in (SOLUTION, *pictures))}")


def _require_no_other(out: Path, config: Mapping[str, Any], inputs: Mapping[str, str]) -> None:
    """Refuse a folder in which the solution of another game would be replaced."""
    if out.exists() and not out.is_dir():
        raise SimtorchError(f"{out} is a file. Give a folder as `out`.")
    if not (out / SOLUTION).exists():
        return
    stored = read_json(out / SOLUTION)
    with reading(out / SOLUTION):
        changed = [key for key in TERMS if stored["config"].get(key) != config.get(key)]
        changed += [key for key, digest in inputs.items() if stored["inputs"].get(key) != digest]
    if changed:
        raise SimtorchError(
            f"{out} holds the solution of another game, which differs in {changed[0]}. Choose another `out`."
        )
