"""The command: its files, its sweeps and its messages."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simtorch
from simtorch.cli import catalog

TINY = ("horizon=20", "trials=6")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_writes_its_folder_and_prints_its_outcome(cli):
    printed = cli("horizon=3e2", "trials=1e1", "sigma=1/8", "seed=18446744073709551615", "out=a run (é)").out
    folder = Path("a run (é)")
    summary, stored = json.loads((folder / "summary.json").read_text()), np.load(folder / "trials.npz")
    parts = simtorch.hypotheses.Thresholds(1024), simtorch.learners.FTPL(), simtorch.adversaries.IID()
    in_python = simtorch.simulate(*parts, horizon=300, trials=10, sigma=0.125, seed=2**64 - 1)
    np.testing.assert_array_equal(stored["regret"], in_python.regret)
    assert stored["trial"].tolist() == list(range(10)) and stored["rounds"][-1] == 300
    final = stored["regret"][:, -1]
    assert summary["regret"]["stderr"] == pytest.approx(final.std(ddof=1) / np.sqrt(10))
    assert summary["regret"]["ci95"][1] == pytest.approx(final.mean() + 2.262157 * summary["regret"]["stderr"])
    assert (summary["format_version"], summary["trials"], summary["horizon"]) == (1, 10, 300)
    assert summary["bound"] == in_python.summary["bound"]
    with (folder / "curve.csv").open() as file:
        assert [float(row["mean"]) for row in csv.DictReader(file)] == pytest.approx(stored["regret"].mean(axis=0))
    assert (folder / "regret.png").read_bytes().startswith(b"\x89PNG") and any((folder / "tensorboard").iterdir())
    assert all(word in printed for word in ("95% interval", "Lemma 4.8", str(folder)))
    assert simtorch.Result.load(folder).summary["regret"] == in_python.summary["regret"]


def test_the_default_folder_is_always_new(cli, monkeypatch):
    monkeypatch.setattr("time.strftime", lambda *_: "one-second")
    cli(*TINY), cli(*TINY)
    assert len(list(Path("runs").glob("*/summary.json"))) == 2


def test_the_quickstart_runs_on_a_users_own_files(cli):
    Path("class.csv").write_text("-1,-1\n1,-1\n1,1\n")
    Path("sequence.csv").write_text("x,y,hint_1\n" + "0,1,1\n0,-1,1\n" * 20)  # These learners ignore the hints.
    files = ("hypotheses=table", "hypotheses.path=class.csv", "adversary=replay", "adversary.path=sequence.csv")
    cli("experiment=quickstart", *files, "trials=50", "out=own")
    runs = {name: simtorch.Result.load(f"own/learner={name}").summary for name in ("ftpl", "ftl", "hedge")}
    assert runs["ftl"]["regret"]["mean"] == 20 > 2 * runs["ftpl"]["regret"]["mean"]
    assert (runs["hedge"]["horizon"], runs["hedge"]["parameters"]["sigma"]) == (40, 0.5)
    assert Path("own/report.html").exists() and Path("own/regret.png").exists()


def test_a_sweep_names_its_folders_and_each_command_reproduces_its_run(cli):
    cli("-m", "loss=absolute,squared", "hypotheses=ramps", "learner=ftl", *TINY, "out=sweep")
    swept = simtorch.Result.load("sweep/loss=squared")
    cli(*swept.summary["command"].split()[1:], "out=again")
    np.testing.assert_array_equal(simtorch.Result.load("again").regret, swept.regret)
    assert not np.array_equal(simtorch.Result.load("sweep/loss=absolute").regret, swept.regret)


def test_list_and_help_name_everything(cli):
    listing, usage = cli("list").out, cli("--help").out
    for group in (*catalog.PARTS, "experiment"):
        for name, path in catalog.choices(group).items():
            assert f"{group}={name} " in listing and len(catalog.description(path)) > 20
    assert all(f"{key}:" in usage for key in catalog.content(catalog.CONF / "config.yaml") if key != "sweeps")
    assert "hint_factor: 100" in cli("learner=relaxation", "--cfg", "job").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sigma=0", "sigma must be a number above 0 and at most 1"),
        ("sigma=1.5", "sigma must be"),
        ("sigma=nan", "sigma must be"),
        ("trials=2.5", "trials must be a whole number"),
        ("horizon=-3", "horizon must be a whole number"),
        ("trials=true", "trials must be a whole number"),
        ("seed=-1", "seed must be"),
        ("hypotheses.domain_size=1.5", "hypotheses.domain_size must be a whole number"),
        ("learner.n=abc", "learner.n must be a number"),
        ("adversary.noise=2", "adversary.noise must be"),
        ("horizn=5", "Did you mean horizon?"),
        ("+horizn=5", "Unknown key horizn"),
        ("+learner.nn=5", "Did you mean learner.n?"),
        ("learner=ftl learner.n=5", "Unknown key learner.n"),
        ("report.bnd=1", "Did you mean report.band?"),
        ("learner=ftlp", "Choose from"),
        ("experiment=quikstart", "Did you mean quickstart?"),
        ("loss=hinge", "zero_one, absolute, squared"),
        ("backend=numpy", "auto, torch"),
        ("device=cuda:63", "does not have"),
        ("device=gpu", "device must be"),
        ("horizon", "key=value"),
        ("--nonsense", "--help"),
        ("~learner", "cannot be removed"),
        ("sigma=0.1,0.2", "Add -m"),
        ("sigma=${nothing}", "nothing"),
        ("hypotheses=table", "hypotheses.path is required"),
        ("hypotheses=table hypotheses.path=absent.csv", "absent.csv"),
        ("hypotheses=table hypotheses.path=nan.csv", "nan.csv"),
        ("hypotheses=table hypotheses.path=wide.csv", "wide.csv"),
        ("adversary=replay adversary.path=far.csv", "far.csv has x = 5000 in round 2"),
        ("adversary=replay adversary.path=far.csv horizon=9", "only 2 rounds"),
        ("hypotheses=ramps", "real-valued"),
        ("learner=hinted", "Set hints=K"),
        ("learner=cover_hedge hypotheses=blocks hypotheses.dim=64", "too large to list"),
        ("trials=1e13", "memory"),
        ("trials=1e6 batch_size=1e6 hypotheses.domain_size=1e8 horizon=1e8", "memory"),
        ("-m sigma=0.5,2", "sigma must be"),
        ("-m hypotheses=blocks,ramps", "hypotheses=ramps: learner=ftpl needs"),
        ("--config-dir conf experiment=typo", "Did you mean sigma?"),
        ("--config-dir conf experiment=nested_typo", "Did you mean adversary.noise?"),
        ("--config-dir conf experiment=broken", "not valid"),
        ("--config-dir conf experiment=no_package", "@package _global_"),
        ("out=far.csv", "is a file"),
        ("hydra.run.dir=here", "out=DIR"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(cli, arguments, words):
    files = {
        "nan.csv": "1,-1\n1,nan\n",
        "wide.csv": "1,-1\n1,1.5\n",
        "far.csv": "x,y\n0,1\n5000,1\n",
        "conf/experiment/typo.yaml": "# @package _global_\nsgima: 0.5\n",
        "conf/experiment/nested_typo.yaml": "# @package _global_\nadversary:\n  nose: 0.5\n",
        "conf/experiment/broken.yaml": "# @package _global_\nsigma: [0.5\n",
        "conf/experiment/no_package.yaml": "sigma: 0.5\n",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    outcome = cli(*arguments.split(), code=1)
    assert words in outcome.err
    assert outcome.err.startswith("error: ") and outcome.err.count("\n") == 1
    assert not Path("runs").exists()


def test_an_out_that_holds_another_run_is_never_overwritten(cli):
    cli(*TINY, "out=one")
    before = contents("one")
    assert "seed" in cli(*TINY, "seed=1", "out=one", code=1).err
    assert "another run" in cli("-m", "seed=1,2", *TINY, "out=one", code=1).err
    assert "other results" in cli(*TINY, "out=.", code=1).err
    with pytest.raises(simtorch.SimtorchError, match="other results"):
        simtorch.Result.load("one").save("one")
    assert contents("one") == before


@pytest.mark.parametrize("argument", ["list", "--help", "horizn=5", "learner.nn=5", "sigma=0"])
def test_quick_answers_do_not_import_torch(argument):
    code = f"import sys; from simtorch.cli.main import main; main([{argument!r}]); sys.exit('torch' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr and done.stdout + done.stderr
