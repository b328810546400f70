import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid.experiments.papers import park2017, park2018
from wattbid.experiments.papers.exhibit import Lab

MANUAL = (
    (Path(__file__).parents[2] / "docs/papers.md").read_text(encoding="utf-8").replace("\\$", "$")
)
# Figures, and then tables.
NUMBERS = {
    "park2018": ("2 3 4 5", "1"),
    "pankiraj2019": ("4.13 4.14 4.23 4.24 5.2 5.3 5.4 5.5 5.6 5.7 5.8", "4.1 4.2 4.4 4.5 5.1 5.2"),
    "park2017": ("4 5 6 7 8 9 10 11", ""),
    "zhang2014": ("4 5 7 8 9 10", ""),
    "li-jayaweera": ("3 4 5", ""),
}


@pytest.fixture(scope="module")
def exhibits():
    return {(each.paper, each.name): each for each in wattbid.reproduce(quick=True)}


def test_every_figure_and_table_is_there_and_can_be_drawn(exhibits):
    assert set(exhibits) == {
        (paper, f"{kind}-{number}")
        for paper, lists in NUMBERS.items()
        for kind, numbers in zip(("figure", "table"), lists, strict=True)
        for number in numbers.split()
    }
    for each in exhibits.values():
        assert each.findings
        assert wattbid.exhibit_figure(each).axes[0].has_data()


def test_the_manual_has_every_claim_and_each_exact_verdict(exhibits):
    for each in exhibits.values():
        for finding in each.findings:
            assert f"| {finding.claim} |" in MANUAL
            if finding.verdict == "matches":
                row = next(line for line in MANUAL.splitlines() if f"| {finding.claim} |" in line)
                assert row.endswith("| matches |")


def test_values_that_the_papers_print(exhibits):
    assert exhibits["park2017", "figure-5"].data.loc[30, "Sent"] == approx(237.843, abs=2e-3)
    assert exhibits["pankiraj2019", "table-4.1"].data.loc["Both the same", "pma"] == approx(14_000)
    assert exhibits["pankiraj2019", "figure-5.2"].data["Ask"].sum() == approx(2010)


def test_lying_pays_on_average_only_under_the_printed_rule(exhibits):
    figure = exhibits["park2018", "figure-4"]
    assert figure.data["vcg-per-bid"].min() < figure.data["vcg"].min() == 0
    assert figure.findings[1].verdict == "differs"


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


def test_the_command_writes_figures_with_their_data_and_replaces_nothing(
    cli, exhibits, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    code, out, _ = cli("reproduce", "li", "--quick")
    folder = tmp_path / "papers-results/li-jayaweera"
    assert (code, "same" in out) == (0, True)
    assert (folder / "figure-4.png").read_bytes().startswith(b"\x89PNG")
    saved = pd.read_csv(folder / "figure-4.csv", index_col="Home")
    assert saved.to_numpy() == approx(exhibits["li-jayaweera", "figure-4"].data.to_numpy())
    assert len(pd.read_csv(folder / "findings.csv")) == 4

    again = json.loads(cli("reproduce", "li", "--json", "--seed", 1)[1])
    assert again["out"] == "2-papers-results"
    assert again["exhibits"][1] != exhibits["li-jayaweera", "figure-4"].to_dict()
    code, _, err = cli("reproduce", "li", "--out", "papers-results")
    assert (code, "--overwrite" in err) == (2, True)


@pytest.mark.parametrize("name", ["park", "zang2014", ""])
def test_an_unclear_paper_is_refused_with_the_choices(cli, name):
    code, _, err = cli("reproduce", name)
    assert (code, "Choose from: park2018, pankiraj2019" in err) == (2, True)
