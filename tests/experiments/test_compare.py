import json

import pandas as pd
import pytest
from pytest import approx

from wattbid import InputError, compare, comparison_figure, run
from wattbid.mechanisms import town_mechanisms

SMALL = {"prosumers": 16, "markets": 1, "generators": 2, "battery_share": 0}
SMALL_FLAGS = ["synthetic", *(f"--set={key}={value}" for key, value in SMALL.items())]


@pytest.fixture(scope="module")
def lossless():
    return compare("synthetic", loss_per_km=0, **SMALL)


def test_without_losses_nodal_is_the_ceiling(lossless):
    assert list(lossless.index) == town_mechanisms()
    assert lossless.loc[["nodal", "uniform", "vcg-double"], "efficiency"].tolist() == approx(
        [1] * 3
    )
    assert lossless["efficiency"].between(0, 1 + 1e-9).all()
    assert lossless.loc["vcg-double", "balance"] < 0 < lossless.loc["trade-reduction", "balance"]


def test_a_row_is_the_run_of_that_mechanism(day):
    table = compare(mechanisms=["vcg", "cma"])
    for key in "local_kwh", "losses_kwh", "jain_index", "local_price":
        assert table.loc["vcg", key] == day.summary[key]
    assert table.loc["vcg", "gains"] == approx(day.summary["savings"])
    assert table["efficiency"].between(0.3, 1).all()
    # Sellers are paid their own asks, so buyers keep all the gains.
    assert table.loc["cma", "seller_savings"] == approx(0, abs=1e-6)


def test_the_reward_game_stands_beside_periodic_trading(lossless):
    periodic = run(
        "synthetic", mechanism={"name": "reward-game", "timing": "periodic"}, loss_per_km=0, **SMALL
    )
    row = lossless.loc["reward-game"]
    assert row["wait_seconds"] < row["periodic_wait_seconds"] == periodic.summary["wait_seconds"]
    assert row["periodic_grid_share"] == 1 - periodic.summary["self_sufficiency"]


def test_a_setting_goes_to_the_mechanisms_that_have_it():
    table = compare("synthetic", ["mid-market", "pay-as-bid"], **SMALL, **{"mechanism.k": 0.5})
    assert list(table.index) == ["mid-market", "pay-as-bid k=0.5"]
    with pytest.raises(InputError, match="unknown setting 'k'"):
        compare("synthetic", ["vcg"], **{"mechanism.k": 0.5})


def test_the_figure_draws_the_table(lossless):
    first = comparison_figure(lossless).axes[0]
    assert [label.get_text() for label in first.get_yticklabels()] == list(lossless.index)
    assert first.get_title("left") == "Savings (€)"
    for bars, column in zip(first.containers, ("cash_savings", "savings"), strict=True):
        assert [100 * bar.get_width() for bar in bars] == approx(lossless[column].tolist())
    # A table that was saved with fewer columns can still be drawn.
    assert len(comparison_figure(lossless[["local_kwh", "gains"]]).axes) == 10


@pytest.mark.slow
def test_the_command_writes_table_and_figure_and_overwrites_nothing_unasked(cli, tmp_path):
    command = "compare", *SMALL_FLAGS, "--mechanism=vcg", "--mechanism=grid-only", "--out", tmp_path
    vcg, alone = json.loads(cli(*command, "--json")[1])["mechanisms"]
    saved = pd.read_csv(tmp_path / "comparison.csv", index_col="mechanism")
    assert saved.loc["vcg", "gains"] == approx(vcg["gains"])
    assert (alone["mechanism"], alone["local_price"]) == ("grid-only", None)
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")

    code, _, err = cli(*command)
    assert (code, "Pass --overwrite" in err) == (2, True)
    code, out, _ = cli(*command, "--overwrite")
    assert (code, f"{vcg['efficiency']:.1%}" in out) == (0, True)
    assert len(list(tmp_path.iterdir())) == 3
