"""The table for a paper."""

import shutil
import subprocess

import pytest
from support.made_up_runs import made_up_result as result

from simtorch import SimtorchError, Study
from simtorch.reports.lettering import Markup
from simtorch.reports.tables import Bold, as_markdown, latex_of

AWKWARD = {
    r"Ours, $\eta_t \le 5%$ & co_1": r"Ours, $\eta_t \le 5\%$ \& co\_1",
    "$5 or $6": r"\$5 or \$6",
    "US$ or CA$": r"US\$ or CA\$",
    r"$\frac{$ \input{x}": r"\$\textbackslash{}frac\{\$ \textbackslash{}input\{x\}",
    "β, é and $σ^2$": r"$\beta$, é and $\sigma ^2$",
    "模型": r"\ifx\Umathchar\undefined MoXing\else 模型\fi{}",
}


def bold(table):
    return [(row[0], table.rows[0][at]) for row in table.rows for at, cell in enumerate(row) if isinstance(cell, Bold)]


def test_learners_are_rows_in_the_order_given_and_only_a_clear_lead_is_bold():
    means = {"mine": {256: 10, 64: 8}, "ftl": {256: 20, 64: 8.1}}
    study = Study(result(name, T, mean=mean, seed=len(name)) for name in means for T, mean in means[name].items())
    table = study.paper_table(labels={"mine": "Ours"})
    assert [table.rows[0], [row[0] for row in table.rows[1:]]] == [["learner", "T=64", "T=256"], ["Ours", "ftl"]]
    regret = study[0].summary["regret"]
    cell = f"{regret['mean']:.2f} ± {regret['ci95'][1] - regret['mean']:.2f}"
    assert bold(table) == [("Ours", "T=256")] and f"| **{cell}** |" in table.markdown
    assert rf"\textbf{{{cell}}} \\".replace("±", r"$\pm$") in table.latex


def test_a_lead_is_not_bold_without_an_interval_a_rival_or_equal_terms():
    assert not bold(Study([result("a", mean=1, trials=1), result("b", mean=9, trials=1)]).paper_table())
    assert not bold(Study([result("a", 16), result("b", 64)]).paper_table())
    shown = result("a", mean=1, info={"parameters": {"shown_hints": 1}})
    table = Study([shown, result("b", mean=5), result("c", mean=9)]).paper_table()
    assert bold(table) == [("b", "mean regret")]


def test_the_class_can_head_the_columns_and_other_settings_join_the_rows(tmp_path):
    study = Study(result("a", T, hypotheses={"name": name}) for T in (16, 64, 256) for name in ("ramps", "steps"))
    table = study.paper_table("hypotheses", headings=["Ramps", "$k$ steps"])
    assert [row[0] for row in table.rows] == ["learner", "a, T=16", "a, T=64", "a, T=256"]
    assert study.paper_table("sigma").rows[0] == ["learner", "mean regret"]  # A setting with one value.
    table.save(tmp_path / "new/table.md")
    assert (tmp_path / "new/table.md").read_text("utf-8").startswith("| learner | Ramps | $k$ steps |")
    for call, cause in [
        (lambda: study.paper_table("T"), "Choose from: hypotheses, horizon"),
        (lambda: study.paper_table(headings=["a"]), "1 name for 3 columns"),
        (lambda: table.save(tmp_path / "table.csv"), "Choose from: .tex, .md"),
    ]:
        with pytest.raises(SimtorchError, match=cause):
            call()


def test_a_label_is_text_outside_its_mathematics_and_a_name_is_all_text():
    assert {label: latex_of(Markup(label)) for label in AWKWARD} == AWKWARD
    assert latex_of("$x$") == r"\$x\$"
    written = as_markdown(["$x$ <b>"], [[Markup("a|*b* $|x|<1$")]], "")
    assert written.splitlines()[:3:2] == [r"| \$x\$ &lt;b&gt; |", r"| a\|\*b\* $\vert{}x\vert{}\lt{}1$ |"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_it_compiles_with_no_package(tmp_path):
    study = Study(result(f"l{at}", mean=5 * at - 5, adversary={"name": "exploiter"}) for at in range(len(AWKWARD)))
    study.paper_table(labels=list(AWKWARD), headings=["[ð\n≤ ~^]"]).save(tmp_path / "table.tex")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
