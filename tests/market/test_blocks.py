"""`run` clears many steps at once where it can. Mesa's own stepping is the yardstick."""

import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import BalanceError, MarketModel, run
from wattbid.market.settlement import GridSettlement
from wattbid.mechanisms import town_mechanisms

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
SMALL = {"prosumers": 12, "generators": 2, "markets": 2, "restarts": 1, "battery_share": 0}
TABLES = (
    "steps",
    "participants",
    "bills",
    "invoices",
    "lines",
    "buses",
    "trades",
    "orders",
    "ledger",
)


def compared(scenario, **settings):
    """The number of blocks, once their results are shown to be those of single steps."""
    told, model = [], MarketModel(scenario, **settings)
    blocks = run(scenario, progress=lambda *at: told.append(at), **settings)
    model.run_model()
    steps = model.results()
    assert blocks.summary | {"seconds": 0} == approx(steps.summary | {"seconds": 0}, abs=1e-7)
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(blocks, table), getattr(steps, table), atol=1e-9)
    return len(told)


@pytest.mark.parametrize("mechanism", town_mechanisms())
def test_blocks_give_the_tables_of_single_steps(mechanism):
    blocks = compared("synthetic", mechanism=mechanism, local_fee=3, **SMALL)
    assert blocks == (96 if mechanism == "reward-game" else 1)


def test_so_they_do_with_lines_tariffs_and_the_end_of_a_month(tmp_path):
    scenario = wattbid.init(tmp_path)
    for file in tmp_path.glob("*.csv"):
        text = file.read_text().replace("06-01", "05-31").replace("06-02", "06-01")
        file.write_text(
            text.replace("06-03", "06-02").replace("6,5,", "6,,").replace(",60,", ",1,")
        )
    tariff = {"vat": 0.2, "standing_charge": 900, "premium": 3, "export_credit_cap": "imports"}
    assert compared(scenario, branches="branches.csv", line_tariff=1, **tariff) == 2


@pytest.mark.parametrize(
    "change", [{"battery_share": 0.5}, {"strategy": "zip"}, {"absences": "P1"}]
)
def test_what_carries_over_is_stepped(change):
    told = []
    run("synthetic", progress=lambda *at: told.append(at), **SMALL | change)
    assert len(told) == 96


def test_a_block_is_held_to_the_balance_in_each_step(monkeypatch):
    def leaky(self, step):
        step.surplus_kwh = step.surplus_kwh.copy()
        step.surplus_kwh[[40, 41], 3] += 1, -1
        settle(self, step)

    settle = GridSettlement._settle
    monkeypatch.setattr(GridSettlement, "_settle", leaky)
    with pytest.raises(BalanceError, match="P4 is off by -1 kWh in step 40"):
        run("synthetic", **SMALL)
