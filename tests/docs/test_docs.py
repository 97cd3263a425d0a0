"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"(simtorch|scripts/run) +[^#\s]", line)]


def test_the_python_example_of_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks(ROOT / "README.md", "python")[0], names)
    assert 0 < names["ftpl"].summary["regret"]["mean"] < names["ftpl"].summary["bound"]["value"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ftpl", "regret.png"]


def test_the_example_experiment_runs(cli):
    Path("my_conf/experiment").mkdir(parents=True)
    Path("my_conf/experiment/mine.yaml").write_text(blocks(ROOT / "docs/configuration.md", "yaml")[0])
    cli("--config-dir", "my_conf", "experiment=mine", "adversary.noise=0.1", "horizon=5", "trials=3", "out=mine")
    assert len(list(Path("mine").glob("*/summary.json"))) == 3


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_first_pages_commands_run_as_written(cli, page):
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    for command in commands(ROOT / page):
        assert cli(*command).out
    assert len(list(Path("runs").rglob("summary.json"))) > 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert text.startswith("# ")
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text) + re.findall(r'src="([^"]+)"', text):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], link
