"""The picture and the event file of one run's folder."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from simtorch.analysis.record import Record
from simtorch.reports import dashboard, style
from simtorch.reports.figures import MAX_PANELS, draw_game, looks_of, regret_figure, say_how_many
from simtorch.reports.options import ReportOptions
from simtorch.reports.quantities import showing
from simtorch.reports.runs import Reported, arrange
from simtorch.reports.views import Files, Warn, attempt, warn_user


def run_files(record: Record, throughput: Sequence[tuple[int, float]] = (), warn: Warn = warn_user) -> Files:
    """Return the pictures and the final event file, by name within the run's folder, less any that failed."""
    band = ReportOptions.of(record.info).band

    def events() -> Files:
        return {dashboard.FINAL: dashboard.final_events(record, band, throughput)}

    pictures = attempt("regret.png", lambda: style.pictures(lambda: regret_figure([record], band), "regret"), warn)
    if record.logged:
        pictures |= attempt("logged.png", lambda: style.pictures(lambda: _logged_figure(record, band), "logged"), warn)
    return pictures | attempt("TensorBoard's event file", events, warn)


def _logged_figure(record: Record, band: str) -> Figure:
    runs, names = arrange([Reported.of(record)]), sorted(record.logged)[:MAX_PANELS]
    figure, panels = style.canvas(len(names))
    for axes, name in zip(panels, names, strict=True):
        shown = showing(runs, name, lambda _: None)  # The legend says where there is no mean.
        draw_game(axes, shown, dict(zip(shown, looks_of(shown), strict=True)), band)
    say_how_many(figure, len(names), len(record.logged), "logged quantities")
    return figure
