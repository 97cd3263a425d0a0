"""The picture and the event file of one run's folder."""

from collections.abc import Sequence

from simtorch.analysis.record import Record
from simtorch.reports import dashboard, style
from simtorch.reports.figures import regret_figure
from simtorch.reports.options import ReportOptions


def run_files(record: Record, throughput: Sequence[tuple[int, float]] = ()) -> dict[str, bytes]:
    """Return regret.png, regret.pdf and the final event file, by name within the run's folder."""
    band = ReportOptions.of(record.info).band
    return {
        **style.render(regret_figure([record], band), "regret", quick=bool(record.info.get("swept"))),
        dashboard.FINAL: dashboard.final_events(record, band, throughput),
    }
