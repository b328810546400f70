"""The examples in the README and the docs run."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import wattbid

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(language, text):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


EVERYTHING = "\n".join(PAGES.values())


@pytest.fixture(autouse=True)
def beside_the_examples(monkeypatch, tmp_path, examples):
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples").parent)


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if blocks("python", text)])
@pytest.mark.slow
def test_python_examples(page, capsys):
    exec("\n".join(blocks("python", PAGES[page])), {"__name__": "example"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if blocks("sh", text)])
@pytest.mark.slow
def test_shell_examples(page, cli):
    for command in re.findall(
        r"^(?:uv run )?wattbid (.*)", "".join(blocks("sh", PAGES[page])), re.M
    ):
        code, out, err = cli(*shlex.split(command, comments=True))
        assert (code, bool(out)) == (0, True), (command, err)


@pytest.mark.slow
def test_the_notebook_runs(examples, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells, names = json.loads((examples / "tour.ipynb").read_bytes())["cells"], {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    assert "more" in capsys.readouterr().out
    assert max(names["curves"]["vcg"]) == names["curves"]["vcg"][1]


def test_the_citation_has_this_version():
    assert f"\nversion: {wattbid.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_readme_links_every_page():
    assert [p for p in PAGES if p != "README.md" and f"]({p})" not in PAGES["README.md"]] == []


@pytest.mark.parametrize("book", blocks("json", EVERYTHING), ids=lambda _: "book")
def test_json_books_trade(book):
    assert len(wattbid.clear(json.loads(book)).matches)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", PAGES[page])
    assert [t for t in targets if not (ROOT / page).parent.joinpath(t).exists()] == []


def test_every_setting_is_documented():
    settings = {key for entry in wattbid.catalogue()["scenarios"] for key in entry["settings"]}
    documented = "".join(
        PAGES[f"docs/{page}.md"] for page in ("scenarios", "hierarchy", "community", "planning")
    )
    assert [key for key in settings if f"`{key}`" not in documented] == []
