"""docs/extending.md, followed from top to bottom in a folder outside the package."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

GUIDE = Path(__file__).parents[2] / "docs" / "extending.md"
BLOCK = re.compile(r"(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(folder, command, python):
    for name, language, text in BLOCK.findall(GUIDE.read_text(encoding="utf-8")):
        if name:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        elif language == "python":
            python(text)
        else:
            for line in text.splitlines():
                command(*shlex.split(line.removeprefix("simtorch ")))


def summary(path):
    return json.loads(Path(path, "summary.json").read_text(encoding="utf-8"))


def test_guide(cli, tmp_path):
    names = {}
    follow(tmp_path, cli, lambda text: exec(text, names))

    assert "The label 'yes' became +1, and 'no' became -1." in summary("runs/days")["notes"]
    assert summary("runs/days")["best_loss"]["mean"] == 1  # "No rain" errs only on the frosty day.
    assert [model["name"] for model in summary("runs/models")["models"] if model["best"]] == ["by sky"]
    assert "by sky" in Path("runs/models/report.html").read_text(encoding="utf-8")
    assert names["solved"].summary["regret"]["mean"] < names["solved"].summary["bound"]["value"]
    assert names["fitted"].summary["bound"] is None
    assert "best hypothesis that it found" in " ".join(names["fitted"].summary["notes"])
    assert summary("runs/mine/learner=majority")["config"]["loss"]["cost"] == 0.25
    final = names["table"].query("round == 569").set_index("trial").regret
    assert names["mistakes"] == final[0] + summary("runs/cancer")["best_loss"]["mean"]  # `Online` plays as trial 0.
    assert pd.read_csv("runs/cancer/trace-3.csv").regret.iloc[-1] == final[3]
    assert Path("runs/cancer/trace-3.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_guide_with_a_process_for_each_step(tmp_path):
    def run(*arguments):
        subprocess.run([sys.executable, *arguments], cwd=tmp_path, check=True)

    follow(tmp_path, lambda *arguments: run("-m", "simtorch", *arguments), lambda text: run("-c", text))
    assert (tmp_path / "runs" / "cancer" / "trace-3.csv").is_file()
