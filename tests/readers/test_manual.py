"""docs/data.md, followed from top to bottom."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "data.md"
BLOCK = re.compile(r"(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def summary(path):
    return json.loads(Path(path, "summary.json").read_text(encoding="utf-8"))


def outcome(summary):
    """Return the best models, and their total error in the labels' units."""
    best = [model["name"] for model in summary["models"] if model["best"]]
    return best, summary["best_loss"]["mean"] * (summary["units"] or {"factor": 1})["factor"]


@pytest.mark.slow
def test_the_examples(cli):
    names = {}
    for name, language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                cli(*shlex.split(line)[1:])

    assert summary("runs/cancer")["horizon"] == 569
    assert "The label 'yes' became +1, and 'no' became -1." in summary("runs/days")["notes"]
    assert summary("runs/days")["best_loss"]["mean"] == 1  # "No rain" errs only on the frosty day.
    assert outcome(summary("runs/models")) == (["by sky"], 1)
    assert "by sky" in Path("runs/models/report.html").read_text(encoding="utf-8")
    assert outcome(summary("runs/forecasts")) == (["lasso"], pytest.approx(4 * 10**2))
    assert outcome(summary("runs/long")) == (["trend"], pytest.approx(1 + 2 + 3))
    written, page = pd.read_csv("runs/forecasts/forecasts-0.csv"), PAGE.read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(written, pd.DataFrame(names["columns"]), check_dtype=False)
    for number, date, truth, forecast, *weights in written.itertuples(index=False):
        cells = [str(number), date, f"{truth:.0f}", f"{forecast:.1f}", *(f"{weight:.2f}" for weight in weights)]
        assert f"| {' | '.join(cells)} |" in page
    assert outcome(names["result"].summary) == (["lasso"], pytest.approx(4 * 10**2))
