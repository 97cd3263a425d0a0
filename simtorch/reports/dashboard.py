"""TensorBoard's event files: a live one while a run plays, and a final one that is stored with its results.

The two use different tags, and a restart empties the last live file, so no step ever shows twice. A live file is
emptied and not deleted, because TensorBoard's Python loader waits for ever on a file that vanishes as it reads.
"""

import contextlib
import hashlib
import io
import json
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import HistogramProto, Summary, SummaryMetadata
from tensorboard.plugins.custom_scalar import layout_pb2
from tensorboard.plugins.custom_scalar import metadata as custom_scalars
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.plugins.text.summary_v2 import text_pb
from tensorboard.summary.writer.record_writer import RecordWriter
from tensorboard.util.tensor_util import make_tensor_proto

from simtorch.analysis.record import LOGGED, Record
from simtorch.analysis.statistics import curve
from simtorch.reports import words
from simtorch.storage import atomic
from simtorch.storage.identity import INCIDENTAL, flatten, identity

# TensorBoard reads a folder's files in order of name, and this one sorts after every live file.
FINAL = "tensorboard/events.out.tfevents.final"
LIVE = "tensorboard/events.out.tfevents.{}.live"
HISTOGRAMS = 24
# A live step is logged once it is this share further from the first than the last one logged. So the file grows with
# the logarithm of a run's length: by 35 kB for each doubling.
LIVE_SPACING = 0.005
# TensorBoard orders its cards by tag, and `regret/mean` comes last in its group. This copy comes before them all.
HEADLINE = "mean_regret"


class LiveLog:
    """Shows a run in TensorBoard while it plays. A step is written at once, unless it is too near the last one.

    Attributes:
        throughput: The trial-rounds done and the trial-rounds a second, at each step that `progress` logged.
    """

    def __init__(self, folder: Path) -> None:
        self.throughput: list[tuple[int, float]] = []
        self._folder = folder
        # A new name at each start, or a TensorBoard that is already running would not notice the file.
        self._path = folder / LIVE.format(time.time_ns())
        self._rounds: list[int] = []
        with atomic.writing(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            for stale in folder.glob(LIVE.format("*")):
                stale.write_bytes(b"")
        self._append(_opening())

    def progress(self, done: int, total: int, per_second: float) -> None:
        """Log that `done` of `total` trial-rounds are played."""
        if not self.throughput or _is_due(done, self.throughput[0][0], self.throughput[-1][0]):
            self.throughput.append((done, per_second))
            values = {"live/percent_done": 100 * done / max(total, 1), "live/trial_rounds_per_second": per_second}
            self._append([_scalars(done, values)])

    def running_mean(self, round: int, mean: float) -> None:
        """Log the mean regret of the batch in play. Later batches pass the same rounds, so only the first shows."""
        if not self._rounds or _is_due(round, self._rounds[0], self._rounds[-1]):
            self._rounds.append(round)
            self._append([_scalars(round, {"live/first_batch_regret": mean})])

    def close(self) -> None:
        """Empty the live file if the final one is stored. An interrupted run keeps it until its restart."""
        if (self._folder / FINAL).exists():
            with contextlib.suppress(OSError):  # A leftover is harmless, and the results are already safe.
                self._path.write_bytes(b"")

    def _append(self, events: Iterable[Event]) -> None:
        with atomic.writing(self._path), self._path.open("ab") as file:
            file.write(_encode(events))


def _is_due(step: int, first: int, last: int) -> bool:
    return step - last > LIVE_SPACING * (last - first)


def final_events(record: Record, band: str, throughput: Sequence[tuple[int, float]]) -> bytes:
    """Return the event file of a finished run."""
    summary = record.summary
    horizon, bound = int(record.rounds[-1]), summary.get("bound")
    events = [*_opening(), _event(0, _layout(record, band)), _event(0, _hyperparameters(summary))]
    for tag, content in (("config", summary["config"]), ("summary", {**summary, "config": "see config"})):
        # Indented text is a code block to Markdown, so nothing in it is markup.
        text = textwrap.indent(json.dumps(content, indent=2, ensure_ascii=False, default=str), "    ")
        events.append(_event(0, text_pb(tag, text.encode(errors="replace"))))

    for step, values in _curve("regret", record.rounds, record.regret, band):
        values[HEADLINE] = values["regret/mean"]
        events.append(_scalars(step, values | ({"regret/bound_at_horizon": bound["value"]} if bound else {})))
    events += _histograms("trials/regret", record.rounds, record.regret)
    for name, logged in record.logged.items():
        events += [_scalars(*point) for point in _curve(_tag(name), record.rounds, logged, band)]
        events += _histograms(f"trials/{_tag(name)}", record.rounds, logged)
    events.append(_scalars(horizon, {"work/oracle_calls_per_round": summary["oracle_calls_per_round"]}))
    if not throughput and summary.get("seconds"):
        throughput = [(horizon * len(record.trial), horizon * len(record.trial) / summary["seconds"])]
    speeds = sorted(dict(throughput).items())
    speeds = speeds[:: -(1 + len(speeds) // 1000)][::-1]  # TensorBoard shows no more than 1,000.
    events += [_scalars(done, {"work/trial_rounds_per_second": speed}) for done, speed in speeds]
    return _encode(events)


def _tag(name: str) -> str:
    """Custom Scalars takes what follows a "(" for the run's name, and then draws no line."""
    return LOGGED + name.replace("(", "[").replace(")", "]")


def _curve(tag: str, rounds: np.ndarray, values: np.ndarray, band: str) -> Iterator[tuple[int, dict[str, float]]]:
    """Yield each round at which `values` [B, R] have a mean, with that mean and the ends of its band."""
    with np.errstate(invalid="ignore"):  # A logged value may be infinite.
        columns = curve(rounds, values, band)
    names = {"mean": "mean", "lo": "ci95_low", "hi": "ci95_high"} if len(values) > 1 else {"mean": "mean"}
    for index in np.flatnonzero(np.isfinite(columns["mean"])):
        yield int(rounds[index]), {f"{tag}/{end}": columns[name][index] for end, name in names.items()}


def _histograms(tag: str, rounds: np.ndarray, curves: np.ndarray) -> Iterator[Event]:
    wanted = np.linspace(0, rounds[-1], HISTOGRAMS + 1)[1:]
    for index in np.unique(np.searchsorted(rounds, wanted)):
        values = curves[:, index].astype(float)
        if not np.isfinite(values).all():
            continue
        margin = max(1e-6, 1e-12 * np.abs(values).max())  # Equal values of any size need bins with distinct edges.
        counts, edges = np.histogram(values, bins=30, range=(values.min() - margin, values.max() + margin))
        histogram = HistogramProto(
            min=values.min(),
            max=values.max(),
            num=len(values),
            sum=values.sum(),
            sum_squares=values @ values,
            bucket_limit=edges[1:].tolist(),
            bucket=counts.tolist(),
        )
        yield _event(int(rounds[index]), Summary(value=[Summary.Value(tag=tag, histo=histogram)]))


def _hyperparameters(summary: dict[str, Any]) -> Summary:
    """One row of the HParams table. No run declares the columns, so TensorBoard takes them from all runs."""
    flat = flatten({key: value for key, value in summary["config"].items() if key not in INCIDENTAL})
    row = {
        key.removesuffix(".name"): value if isinstance(value, str | int | float) else words.value_of(value)
        for key, value in flat.items()
        if value is not None and not key.endswith("_target_")
    }
    if flat.get("seed", 0) > 2**53:  # TensorBoard's numbers are doubles.
        row["seed"] = str(row["seed"])
    # Rows with one id are averaged, so it covers everything that tells two runs apart.
    digest = hashlib.sha256(repr((identity({"inputs": {}, **summary}), row)).encode()).hexdigest()
    return hparams_pb(row, trial_id=f"{words.overrides(summary.get('swept') or {})} {digest[:8]}".strip())


def _layout(record: Record, band: str) -> Summary:
    def banded(tag: str, name: str) -> list[layout_pb2.Chart]:
        series = layout_pb2.MarginChartContent.Series(value=f"{tag}/mean", lower=f"{tag}/lo", upper=f"{tag}/hi")
        margin = layout_pb2.MarginChartContent(series=[series])
        return [layout_pb2.Chart(title=f"Mean {name} with its 95% {band} band", margin=margin)] * (
            len(record.trial) > 1
        )

    lines = layout_pb2.MultilineChartContent(tag=["^regret/mean$", "^regret/bound_at_horizon$"])
    bounded = layout_pb2.Chart(title="Mean regret, and the bound at the horizon", multiline=lines)
    charts = {
        "Regret": [*banded("regret", "regret"), bounded],
        "Logged": [chart for name in record.logged for chart in banded(_tag(name), name)],
    }
    layout = layout_pb2.Layout(
        category=[layout_pb2.Category(title=title, chart=own) for title, own in charts.items() if own]
    )
    plugin = SummaryMetadata(plugin_data=SummaryMetadata.PluginData(plugin_name=custom_scalars.PLUGIN_NAME))
    tensor = make_tensor_proto(layout.SerializeToString())
    return Summary(value=[Summary.Value(tag=custom_scalars.CONFIG_SUMMARY_TAG, metadata=plugin, tensor=tensor)])


def _opening() -> list[Event]:
    """The version, and the mark that makes a running TensorBoard forget an earlier start."""
    return [
        Event(wall_time=time.time(), file_version="brain.Event:2"),
        Event(wall_time=time.time(), step=0, session_log=SessionLog(status=SessionLog.START)),
    ]


def _scalars(step: int, values: dict[str, float]) -> Event:
    return _event(step, Summary(value=[Summary.Value(tag=tag, simple_value=value) for tag, value in values.items()]))


def _event(step: int, summary: Summary) -> Event:
    return Event(wall_time=time.time(), step=step, summary=summary)


def _encode(events: Iterable[Event]) -> bytes:
    writer = RecordWriter(buffer := io.BytesIO())
    for event in events:
        writer.write(event.SerializeToString())
    return buffer.getvalue()
