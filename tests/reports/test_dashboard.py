"""Event files, read back by TensorBoard's own reader and by a real TensorBoard on loopback."""

import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats
from support.browser import browser_page
from support.made_up_runs import made_up
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.backend.event_processing.plugin_event_accumulator import EventAccumulator as Watcher
from tensorboard.plugins.hparams import metadata

from simtorch.errors import SimtorchError
from simtorch.reports import dashboard
from simtorch.reports.run_files import run_files
from simtorch.storage import atomic
from simtorch.storage.results import write_record

BOUND = {"bound": {"value": 30.0, "stderr": None, "source": "Lemma 4.8"}}


def read(folder):
    """Load every event, with TensorBoard's discarding of repeated steps turned off."""
    sizes = {"scalars": 0, "histograms": 0, "tensors": 0}
    return EventAccumulator(str(folder / "tensorboard"), sizes, purge_orphaned_data=False).Reload()


def steps(events, tag):
    return [event.step for event in events.Scalars(tag)]


def finish(folder, record):
    atomic.replace(folder / dashboard.FINAL, dashboard.final_events(record, "pointwise", ()))


def test_a_finished_run_has_its_curve_bound_histograms_config_and_throughput(tmp_path):
    record = made_up(info=BOUND)
    files = run_files(record, [(100, 5e6), (2560, 7e6)])
    assert set(files) == {"regret.png", "regret.pdf", dashboard.FINAL}
    write_record(record, tmp_path, files)
    events = read(tmp_path)
    low, high = stats.ttest_1samp(record.regret, 0).confidence_interval()
    for tag, truth in {"mean": record.regret.mean(axis=0), "lo": low, "hi": high, "bound_at_horizon": 30}.items():
        assert steps(events, f"regret/{tag}") == record.rounds.tolist()
        np.testing.assert_allclose([event.value for event in events.Scalars(f"regret/{tag}")], truth, rtol=1e-6)
    last = events.Histograms("trials/regret")[-1]
    assert (last.step, sum(last.histogram_value.bucket)) == (64, 40)
    assert last.histogram_value.max == record.regret[:, -1].max()
    assert json.loads(events.Tensors("config")[0].tensor_proto.string_val[0]) == record.info["config"]
    assert [(e.step, e.value) for e in events.Scalars("work/trial_rounds_per_second")] == [(100, 5e6), (2560, 7e6)]
    row = metadata.parse_session_start_info_plugin_data(
        events.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
    )
    assert (row.hparams["learner"].string_value, row.hparams["horizon"].number_value) == ("ftpl", 64)


def test_a_logged_quantity_has_its_curve_and_histograms_where_it_is_finite(tmp_path):
    name, record = "Error [a+b] 模型", made_up(logged={"Error (a+b) 模型": np.square})
    (values,) = record.logged.values()
    values[:, :3], values[0, -1] = np.nan, np.inf
    finish(tmp_path, record)
    events, interval = read(tmp_path), stats.ttest_1samp(values[:, 3:-1], 0).confidence_interval()
    for end, truth in {"mean": values[:, 3:-1].mean(axis=0), "lo": interval.low, "hi": interval.high}.items():
        assert steps(events, f"logged/{name}/{end}") == record.rounds[3:-1].tolist()
        np.testing.assert_allclose([event.value for event in events.Scalars(f"logged/{name}/{end}")], truth, rtol=1e-6)
    assert events.Histograms(f"trials/logged/{name}")[-1].histogram_value.max == values[:, -2].max()


def test_one_trial_logs_no_band(tmp_path):
    finish(tmp_path, made_up(trials=1))
    assert [tag for tag in read(tmp_path).Tags()["scalars"] if tag.startswith("regret")] == ["regret/mean"]


@pytest.mark.parametrize("regret", [0, 2.0**29 + 1, -(2.0**40), 1e18])
def test_equal_regrets_of_any_size_have_a_histogram(tmp_path, regret):
    finish(tmp_path, made_up(mean=regret, spread=0))
    last = read(tmp_path).Histograms("trials/regret")[-1].histogram_value
    assert (last.min, last.max, sum(last.bucket)) == (regret, regret, 40)


@pytest.mark.parametrize("start", [0, 10**12])
def test_a_days_live_log_is_small_and_still_current(tmp_path, start):
    log, steps_a_day = dashboard.LiveLog(tmp_path), 4 * 86_400
    for step in range(1, steps_a_day + 1):
        log.progress(start + 1000 * step, start + 1000 * steps_a_day, 4000.0)
        log.running_mean(step, 1.0)
    (file,) = (tmp_path / "tensorboard").iterdir()
    assert file.stat().st_size < 350_000 and len(log.throughput) < 2000
    assert log.throughput[-1][0] - start >= 0.995 * 1000 * steps_a_day


def test_progress_shows_at_once_and_no_restart_shows_a_step_twice(tmp_path):
    killed = dashboard.LiveLog(tmp_path)
    for done in (10, 20, 30):
        killed.progress(done, 100, 5.0)
        assert read(tmp_path).Scalars("live/percent_done")[-1].value == done
    log = dashboard.LiveLog(tmp_path)
    for step in (20, 30, 30, 20, 40):
        log.progress(step, 100, 5.0)
        log.running_mean(step, 1.0)
    log.close()
    events = read(tmp_path)
    assert steps(events, "live/percent_done") == steps(events, "live/first_batch_regret") == [20, 30, 40]
    assert log.throughput == [(20, 5.0), (30, 5.0), (40, 5.0)]

    finish(tmp_path, made_up())  # A kill here leaves both files.
    events = read(tmp_path)
    assert all(np.all(np.diff(steps(events, tag)) > 0) for tag in events.Tags()["scalars"])
    log.close()
    assert [path for path in (tmp_path / "tensorboard").iterdir() if path.stat().st_size] == [
        tmp_path / dashboard.FINAL
    ]


def test_a_reader_that_is_already_watching_follows_a_restart_to_the_end(tmp_path):
    dashboard.LiveLog(tmp_path).progress(30, 100, 5.0)
    watcher = Watcher(str(tmp_path / "tensorboard")).Reload()
    log = dashboard.LiveLog(tmp_path)
    log.progress(20, 100, 5.0)
    assert [event.step for event in watcher.Reload().Tensors("live/percent_done")] == [20]
    finish(tmp_path, made_up())
    log.close()
    assert watcher.Reload().Tensors("regret/mean")[-1].step == 64


def test_a_failed_write_is_one_clear_message(tmp_path):
    (tmp_path / "tensorboard").write_text("a file in the way")
    with pytest.raises(SimtorchError, match="Cannot write"):
        dashboard.LiveLog(tmp_path)


def coloured_share(element):
    """The share of an element's pixels that are not grey, as a run's line is."""
    pixels = imread(io.BytesIO(element.screenshot()))[..., :3]
    return np.mean(np.ptp(pixels, axis=-1) > 0.3)


@pytest.mark.slow
def test_a_real_tensorboard_opens_on_the_mean_shows_every_tab_and_sorts_the_sweep(tmp_path):
    finish(tmp_path / "a", made_up({"name": "ftpl", "n": 9}, mean=8, spread=0, info=BOUND))
    finish(tmp_path / "b", made_up({"name": "hedge", "rate": 0.5}, mean=3, spread=0))
    finish(tmp_path / "c", made_up("ftl", mean=20, spread=0))
    command = [sys.executable, "-m", "tensorboard.main", "--logdir", tmp_path, "--host", "127.0.0.1", "--port", "0"]
    with (
        browser_page(viewport={"width": 2600, "height": 1000}) as page,
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server,
    ):
        try:
            url = next(found[0] for line in server.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
            page.goto(url)
            card = page.locator("scalar-card").first
            assert card.locator(".tag").inner_text() == "mean_regret"
            chart = card.locator("line-chart .series-view")
            assert any(coloured_share(chart) > 0.005 or page.wait_for_timeout(500) for _ in range(60))
            for tab, text in {
                "scalars": "regret/bound_at_horizon",
                "custom_scalars": "Mean regret with its 95% pointwise band",
                "histograms": "trials/regret",
                "text": '"horizon": 64',
                "hparams": "regret/mean",
            }.items():
                page.goto(f"{url}/#{tab}")
                page.get_by_text(text).locator("visible=true").first.wait_for()
            query = {
                "allowedStatuses": [0],
                "sliceSize": 9,
                "colParams": [{"metric": {"tag": "regret/mean"}, "order": 1}],
            }
            groups = page.request.post(f"{url}/data/plugin/hparams/session_groups", data=query).json()["sessionGroups"]
            assert [group["hparams"]["learner"] for group in groups] == ["hedge", "ftpl", "ftl"]
        finally:
            server.terminate()
