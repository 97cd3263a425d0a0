"""The picture and the event file of one run's folder."""

from collections.abc import Sequence

from simtorch.analysis.record import Record
from simtorch.reports import dashboard, style
from simtorch.reports.figures import regret_figure
from simtorch.reports.options import ReportOptions
from simtorch.reports.views import Files, Warn, attempt, warn_user


def run_files(record: Record, throughput: Sequence[tuple[int, float]] = (), warn: Warn = warn_user) -> Files:
    """Return regret.png, regret.pdf and the final event file, by name within the run's folder, less any that failed."""
    band = ReportOptions.of(record.info).band

    def events() -> Files:
        return {dashboard.FINAL: dashboard.final_events(record, band, throughput)}

    pictures = attempt("regret.png", lambda: style.pictures(lambda: regret_figure([record], band), "regret"), warn)
    return pictures | attempt("TensorBoard's event file", events, warn)
