"""report.html with its files, and as a real browser shows it."""

import shutil
import subprocess

import pytest
from support.browser import browser_page
from support.made_up_runs import made_up, store, with_models

from simtorch.reports.report import write_report

MARKUP = "<img src=x><script>document.title='changed'</script> {{7*7}} $\\oops$"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    options = {"title": MARKUP, "claim": MARKUP}
    runs = [made_up(name, T, report=options, info={"notes": [MARKUP]}) for name in ("ftpl", MARKUP) for T in (64, 256)]
    store(folder, with_models(runs[0], [MARKUP, "b"]), *runs[1:])
    return write_report([folder], folder / "out")


def test_figures_come_as_png_and_pdf_and_tables_as_csv_and_latex(report):
    expected = {f"{name}.{kind}" for name in ("regret", "rates", "runs", "models") for kind in ("png", "pdf")}
    expected |= {f"{name}.{kind}" for name in ("comparisons", "rates", "runs", "models") for kind in ("csv", "tex")}
    expected |= {"paper_table.tex", "paper_table.md"}
    assert {path.name for path in report.path.parent.iterdir()} == {"report.html", *expected}
    assert "<script" not in report.path.read_text(encoding="utf-8")


def test_the_page_opens_offline_on_its_own_and_users_text_stays_text(report, tmp_path):
    alone = shutil.copy(report.path, tmp_path / "report.html")
    with browser_page(offline=True, viewport={"width": 420, "height": 800}) as page:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(alone.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
        assert not complaints
        assert page.title() == page.inner_text("h1") == page.inner_text("#claim") == MARKUP
        assert MARKUP in page.locator("#models td").all_inner_texts()
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 4
        order = page.evaluate("[...document.querySelectorAll('section')].map(section => section.id)")
        assert order == [
            "findings",
            "notes",
            "regret",
            "rates",
            "models",
            "comparisons",
            "paper_table",
            "runs",
            "commands",
        ]
        assert page.locator("#findings li").all_inner_texts() == report.findings
        assert page.locator("#commands code").all_inner_texts() == [f"simtorch horizon={T}" for T in (64, 64, 256, 256)]
        assert page.evaluate("document.documentElement.scrollWidth") <= 420


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_latex_tables_compile_with_no_package(report, tmp_path):
    body = "\n\n".join(path.read_text(encoding="utf-8") for path in report.path.parent.glob("*.tex"))
    source = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
