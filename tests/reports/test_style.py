"""A user's matplotlib settings, and the fonts in our PDFs."""

import os
import shutil
import subprocess
import sys

import matplotlib as mpl
import pytest
from support.made_up_runs import made_up, store

from simtorch.reports import outcomes
from simtorch.reports.figures import regret_figure
from simtorch.reports.report import write_report
from simtorch.reports.run_files import run_files

AWKWARD = {
    "text.usetex": True, "font.family": "No Such Font", "font.size": 40, "axes.facecolor": "black",
    "savefig.bbox": "tight", "savefig.dpi": 3000, "figure.autolayout": True, "pdf.use14corefonts": True,
}  # fmt: skip


@pytest.fixture(scope="module")
def usual():
    return run_files(made_up())


def test_a_users_settings_change_no_byte_of_our_pictures(usual, caplog):
    with mpl.rc_context(AWKWARD):
        files = run_files(made_up(), warn=pytest.fail)
        assert mpl.rcParams["text.usetex"]
    assert all(files[name] == usual[name] for name in ("regret.png", "regret.pdf")) and not caplog.records


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="pdffonts is not on PATH")
def test_our_pdf_and_one_that_the_user_saves_embed_truetype_fonts(usual, tmp_path):
    (tmp_path / "ours.pdf").write_bytes(usual["regret.pdf"])
    with mpl.rc_context({"text.usetex": True, "pdf.use14corefonts": True, "pdf.fonttype": 3}):
        regret_figure([made_up()], labels=["$\\eta = \\sqrt{T}$"]).savefig(tmp_path / "theirs.pdf")
    for path in tmp_path.iterdir():
        fonts = subprocess.run(["pdffonts", path], capture_output=True, text=True, check=True).stdout.splitlines()[2:]
        assert fonts and all("TrueType" in font and font.split()[-5] == "yes" for font in fonts)


def test_a_figure_that_fails_costs_the_report_that_figure_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(outcomes, "spread_figure", lambda runs: 1 / 0)
    (problem,) = write_report([store(tmp_path, made_up())], tmp_path).problems
    assert problem.startswith("runs.png could not be made (ZeroDivisionError")
    assert all((tmp_path / name).exists() for name in ("runs.csv", "regret.png", "report.html"))


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "backend"), [(b"font.size: 12 # gro\xdf\n", ""), (b"backend: TkAgg\n", "absent")])
def test_settings_that_matplotlib_cannot_load_do_not_stop_a_report(tmp_path, settings, backend):
    (tmp_path / "matplotlibrc").write_bytes(settings)
    command = [sys.executable, "-m", "simtorch", "report", store(tmp_path / "runs", made_up()), "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"MPLBACKEND": backend}, capture_output=True)
    assert done.returncode == 0 and b"Traceback" not in done.stderr, done.stderr
    assert (tmp_path / "out/regret.png").exists()
