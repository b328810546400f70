import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid.experiments.papers import park2017, park2018
from wattbid.experiments.papers.exhibit import Lab
from wattbid.experiments.papers.findings import KINDS, tally, trend, verdict_in_words

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/papers.md").read_text(encoding="utf-8").replace("\\$", "$")
# Figures, and then tables.
NUMBERS = {
    "park2018": ("2 3 4 5", "1"),
    "pankiraj2019": (
        " ".join(f"4.{n}" for n in (*range(4, 15), *range(17, 25)))
        + " 5.2 5.3 5.4 5.5 5.6 5.7 5.8",
        "4.1 4.2 4.4 4.5 5.1 5.2",
    ),
    "park2017": ("4 5 6 7 8 9 10 11", ""),
    "zhang2014": ("4 5 7 8 9 10", ""),
    "li-jayaweera": ("3 4 5", ""),
}


@pytest.fixture(scope="module")
def exhibits():
    found = (each for paper in NUMBERS for each in wattbid.reproduce(paper, quick=True))
    return {(each.paper, each.name): each for each in found}


@pytest.mark.slow
def test_every_figure_and_table_is_there_and_can_be_drawn(exhibits):
    assert set(exhibits) - {("pankiraj2019", "equation-5.3")} == {
        (paper, f"{kind}-{number}")
        for paper, lists in NUMBERS.items()
        for kind, numbers in zip(("figure", "table"), lists, strict=True)
        for number in numbers.split()
    }
    for each in exhibits.values():
        assert each.findings
        drawn = [axes.has_data() for axes in wattbid.exhibit_figure(each).axes]
        assert any(drawn) == (each.name != "figure-4.12")


def rows_of_the_manual():
    """Each claim with what we find, its kind and its verdict."""
    rows = ([cell.strip() for cell in line.split("|")[2:-1]] for line in MANUAL.splitlines())
    return [row for row in rows if len(row) == 4 and row[2] in KINDS.values()]


def test_the_manual_has_every_claim_with_its_kind(exhibits):
    claims = [[f.claim, KINDS[f.kind]] for each in exhibits.values() for f in each.findings]
    assert [[claim, kind] for claim, _, kind, _ in rows_of_the_manual()] == claims


@pytest.mark.slow
def test_every_verdict_in_the_manual_and_the_tally_are_those_of_the_run():
    findings = [
        finding
        for paper in NUMBERS
        for each in wattbid.reproduce(paper)
        for finding in each.findings
    ]
    stated = [(claim, verdict.replace("**", "")) for claim, *_, verdict in rows_of_the_manual()]
    assert stated == [(finding.claim, verdict_in_words(finding)) for finding in findings]
    assert all(finding.cause for finding in findings if finding.verdict == "differs")
    for text in MANUAL, (ROOT / "README.md").read_text(encoding="utf-8"):
        assert tally(findings) in " ".join(text.split())


def test_a_trend_needs_every_interval_and_fails_on_a_tie():
    noise = np.random.default_rng(0).normal(size=(100, 2))
    for margins, verdict in (
        (noise + 1, "same direction"),
        (noise + np.array([1, 0]), "undecided"),
        (noise + np.array([1, -1]), "differs"),
        (0 * noise, "differs"),
        ([[1, 2]], "same direction"),
    ):
        assert trend("", "", margins).verdict == verdict


def test_values_that_the_papers_print(exhibits):
    assert exhibits["park2017", "figure-5"].data.loc[30, "Sent"] == approx(237.843, abs=2e-3)
    assert exhibits["pankiraj2019", "table-4.1"].data.loc["Both the same"].tolist() == approx(
        [14_000] * 4
    )
    assert exhibits["pankiraj2019", "figure-5.2"].data["Ask"].sum() == approx(2010)


def test_lying_pays_on_average_only_under_the_printed_rule(exhibits):
    figure = exhibits["park2018", "figure-4"]
    assert figure.data["vcg-per-bid"].min() < figure.data["vcg"].min() == 0


@pytest.mark.parametrize("seed", range(10))
def test_brute_force_pays_as_the_mechanism_does(seed):
    book = park2018.papers_bids(6, 4, np.random.default_rng(seed))
    assert park2018.brute_force_payments(book) == approx(
        wattbid.clear(book, "vcg-per-bid").money[:6]
    )


def test_verdicts_follow_the_results(monkeypatch):
    def verdict():
        *_, figure = park2017.theorems(Lab(np.random.default_rng(0), quick=True))
        return figure.findings[0].verdict

    assert verdict() == "matches"
    monkeypatch.setattr(park2017, "_MU", 0.1001)
    assert verdict() == "differs"


@pytest.mark.slow
def test_the_command_writes_figures_with_their_data_and_replaces_nothing(
    cli, exhibits, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    code, out, _ = cli("reproduce", "li", "--quick")
    folder = tmp_path / "papers-results/li-jayaweera"
    assert (code, "holds" in out) == (0, True)
    assert (folder / "figure-4.png").read_bytes().startswith(b"\x89PNG")
    saved = pd.read_csv(folder / "figure-4.csv", index_col="Home")
    assert saved.to_numpy() == approx(exhibits["li-jayaweera", "figure-4"].data.to_numpy())
    assert len(pd.read_csv(folder / "findings.csv")) == 5

    again = json.loads(cli("reproduce", "li", "--json", "--seed", 1)[1])
    assert again["out"] == "2-papers-results"
    assert again["exhibits"][1] != exhibits["li-jayaweera", "figure-4"].to_dict()
    code, _, err = cli("reproduce", "li", "--out", "papers-results")
    assert (code, "--overwrite" in err) == (2, True)


@pytest.mark.parametrize("name", ["park", "zang2014", ""])
def test_an_unclear_paper_is_refused_with_the_choices(cli, name):
    code, _, err = cli("reproduce", name)
    assert (code, "Choose from: park2018, pankiraj2019" in err) == (2, True)
