"""`experiment=lemmas`, which measures the paper's lemmas and plays no game."""

from collections.abc import Callable
from pathlib import Path

from simtorch.analysis.lemmas.study import Study
from simtorch.cli import catalog
from simtorch.cli.jobs import Request
from simtorch.cli.stored import announce
from simtorch.errors import SimtorchError
from simtorch.pulse import setting_up
from simtorch.reports.lemmas import write_lemma_report
from simtorch.reports.options import ReportOptions
from simtorch.storage.folder import require_vacant

# Settings that would change a game. The lemmas have fixed ones of their own.
UNUSED = ("horizon", "sigma", "loss", "hints", "oracle_slack", "shard", "shards", "target_stderr", "max_trials")


def run_lemmas(request: Request, make_out: Callable[[], Path]) -> None:
    """Check the request, measure, write the report into the folder that `make_out` gives, and print the findings."""
    if request.is_sweep:
        raise SimtorchError("experiment=lemmas is one short job on this machine. Run it without -m or a launcher.")
    (job,) = request.jobs
    study = Study(job.settings.trials, job.settings.seed, **job.config["lemmas"])
    options = ReportOptions(**job.config["report"])
    out = make_out()
    require_vacant(out)
    defaults = catalog.content(catalog.CONF / "config.yaml")
    if unused := [key for key in UNUSED if job.config[key] != defaults[key]]:
        print(f"note    The lemmas read only trials, seed and lemmas.games, not {', '.join(unused)}.")
    with setting_up("measuring the lemmas"):
        report = write_lemma_report(out, study, options, job.command)
    announce(report)
