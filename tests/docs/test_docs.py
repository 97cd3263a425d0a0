"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from simtorch.cli import catalog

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_python_example_of_getting_started_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks(ROOT / "docs/getting-started.md", "python")[0], names)
    regret = names["result"].summary["regret"]
    assert regret["stderr"] <= 0.01 * regret["mean"]
    assert len(names["study"]) == 6 and Path("rates.pdf").is_file()


@pytest.mark.slow
def test_the_examples_of_the_exact_worst_case_give_what_the_page_says(cli):
    page, names = ROOT / "docs/worst-case.md", {}
    printed = cli(*commands(page)[0]).out
    stated = re.search(r"worst case of ([\d.]+) and a minimax value of ([\d.]+\d)", page.read_text(encoding="utf-8"))
    assert all(value in printed for value in stated.groups())
    exec(blocks(page, "python")[0], names)
    regret = names["run"].summary["regret"]
    assert regret["mean"] == pytest.approx(names["solution"].worst_case, abs=4 * regret["stderr"])


@pytest.mark.slow
def test_the_examples_of_the_exploiter_run(cli):
    page, names = ROOT / "docs/exploiter.md", {}
    assert "regret" in cli(*commands(page)[0]).out
    exec(blocks(page, "python")[0], names)
    summary = names["run"].summary
    assert summary["bound"]["value"] / 2 < summary["regret"]["mean"] < summary["bound"]["value"]


@pytest.mark.slow
def test_the_examples_on_huge_domains_run(cli):
    page, names = ROOT / "docs/huge-domains.md", {}
    assert "regret" in cli(*commands(page)[0]).out
    exec(blocks(page, "python")[0], names)
    summary = names["result"].summary
    assert summary["config"]["perturbation"] == "on_demand" and 0 < summary["regret"]["mean"] < summary["horizon"] / 2


@pytest.mark.parametrize("group", catalog.PARTS)
def test_the_configuration_page_has_every_choice_and_only_true_keys(group):
    text = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    table = text.partition(f"| `{group}=` |")[2].partition("\n\n")[0]
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*?)\|", table, re.MULTILINE))
    assert rows.keys() == catalog.choices(group).keys()
    for name, path in catalog.choices(group).items():
        assert set(re.findall(r"`(\w+)`", rows[name])) <= catalog.content(path).keys(), name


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
