import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, audit, clear
from wattbid.experiments.audit import auditing
from wattbid.mechanisms import MECHANISMS

FALSE_CLAIMS = {"vcg-per-bid", "pma", "cma", "ama"}
TRUTHFUL = {"vcg", "vcg-double", "trade-reduction", "grid-only", "vickrey"}
SPOT = [name for name, rule in MECHANISMS.items() if "orders" in rule.books]
WORKED = {
    "kind": "bid_matrix",
    "sellers": ["S1", "S2", "S3"],
    "buyers": ["B1", "B2"],
    "bids": [[2, 3], [10, 6], [12, 7]],
    "grid_cost": [30, 30],
}


def utility(book, shown, name):
    """From the JSON alone, as a user's script would."""
    own = shown["participants"][name]
    if book["kind"] == "bid_matrix":
        if name in book["buyers"]:
            return own["money"] + own["kwh"] * book["grid_cost"][book["buyers"].index(name)]
        bids = dict(zip(book["buyers"], book["bids"][book["sellers"].index(name)], strict=True))
        return own["money"] - sum(bids[t["buyer"]] for t in shown["trades"] if t["seller"] == name)
    orders = [order for order in book["orders"] if order["id"] == name]
    sign, left, total = -1 if orders[0]["side"] == "sell" else 1, own["kwh"], own["money"]
    for order in sorted(orders, key=lambda order: -sign * order["price"]):
        total += sign * order["price"] * min(left, order["kwh"])
        left -= min(left, order["kwh"])
    return total


def replayed_gain(mechanism, found, names):
    true, lied = (
        clear(found[key], mechanism, seed=found["seed"], **found["settings"]).to_dict()
        for key in ("true_book", "reported_book")
    )
    book = found["true_book"]
    return sum(utility(book, lied, name) - utility(book, true, name) for name in names)


@pytest.mark.parametrize("name", SPOT)
@pytest.mark.slow
def test_the_scorecard_and_that_its_counterexamples_replay(name):
    shown = json.loads(json.dumps(audit(name, trials=400).to_dict(), allow_nan=False))
    assert shown["truthful"]["refuted"] == (name not in TRUTHFUL)
    assert shown["truthful"]["claimed"] == (name in TRUTHFUL | FALSE_CLAIMS)
    assert shown["budget_balanced"]["refuted"] == (name == "vcg-double")
    for key in "individually_rational", "efficient", "collusion", "false_names", "batches":
        assert not (shown[key]["claimed"] and shown[key]["refuted"])
    for key in "truthful", "other_lies", "collusion":
        if found := shown[key].get("counterexample"):
            names = found["group"] or [found["participant"]]
            assert replayed_gain(name, found, names) == approx(found["gain"])
            assert min(found["gain"], found["lower_bound"]) > 0
    if found := shown["truthful"].get("counterexample"):
        book = found["true_book"]
        assert len(book.get("orders") or book["sellers"] + book["buyers"]) <= 5
        assert not re.search(r"\.\d\d", json.dumps([book, found["reported_book"]]))
    else:
        assert shown["truthful"]["summary"] == "no gain found in 400 trials"


def test_the_audit_knows_no_mechanism_by_name():
    source = "".join(path.read_text() for path in Path(auditing.__file__).parent.glob("*.py"))
    assert [name for name in MECHANISMS if f'"{name}"' in source.replace('= "vcg",', "")] == []


def test_a_given_book_yields_its_best_lie_and_a_small_one():
    verdict = audit("vcg-per-bid", WORKED, trials=600).truthful
    assert re.fullmatch(r"S1 raises .* and earns 4 more\.", verdict.counterexample.found_as)
    assert set(verdict.counterexample.true_book.ids) < {"S1", "S2", "S3", "B1", "B2"}
    assert not audit("vcg", WORKED, trials=600).truthful.refuted


def test_lies_outside_the_claim_have_their_own_key():
    done = audit("vcg", WORKED, trials=300)
    assert done.truthful.scope == "sellers' prices"
    assert done.other_lies.counterexample.participant.startswith("B")


def test_a_false_name_milks_the_deficit_of_vcg_double():
    book = wattbid.OrderBook.from_orders([("S", "sell", 4, 10), ("B", "buy", 1, 12)])
    found = audit("vcg-double", book, trials=400).false_names.counterexample
    true, faked = (clear(each, "vcg-double") for each in (found.true_book, found.reported_book))
    owner = next(order for order in found.true_book if order.id == found.participant)
    own = faked.participants.loc[[found.participant, found.partner]]
    sign = np.where(found.reported_book.sells[[faked.ids.index(i) for i in own.index]], -1, 1)
    with_alias = own["money"].sum() + owner.price * (sign @ own["kwh"])
    alone = found.true_book.utilities(true)[true.ids.index(found.participant)]
    assert with_alias - alone == approx(found.gain)


@pytest.mark.slow
def test_books_from_a_town():
    town = wattbid.load_scenario("synthetic", prosumers=20, markets=2, generators=2)
    sound, broken = (audit(name, town=town, trials=150) for name in ("vcg", "vcg-per-bid"))
    assert (sound.truthful.trials, sound.truthful.refuted) == (150, False)
    assert not sound.efficient.refuted
    found = broken.truthful.counterexample.to_dict()
    assert re.fullmatch(r"[PG]\d+", found["participant"])
    assert replayed_gain("vcg-per-bid", found, [found["participant"]]) == approx(found["gain"])


def test_one_seed_gives_one_audit():
    first, again, other = (audit("uniform", trials=100, seed=s).to_dict() for s in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"book": WORKED}, "uniform clears books of kind 'orders'"),
        ({"trials": 0}, "trials: must be greater"),
        ({"book": WORKED, "town": "rural3"}, "not both"),
        ({"mu": 1}, "unknown setting 'mu'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        audit("uniform", **arguments)


@pytest.mark.parametrize("orders", [[], [("S", "sell", 1, 5)], [("B", "buy", 0, 0)]])
def test_a_book_with_nothing_to_trade_refutes_nothing(orders):
    done = audit("vcg", wattbid.OrderBook.from_orders(orders), trials=20)
    assert not any(verdict.refuted for verdict in done.verdicts.values())


def test_the_command_writes_books_that_clear_replays(cli, write, tmp_path):
    out = tmp_path / "out"
    book = write("worked.json", WORKED)
    code, printed, err = cli("audit", "--book", book, "--trials", 100, "--json", "--out", out)
    lines = [json.loads(line) for line in printed.splitlines()]
    assert (code, [line["mechanism"] for line in lines]) == (0, ["vcg", "vcg-per-bid", "grid-only"])
    assert "Left out: uniform clears" in err
    assert "vcg-per-bid,REFUTED,stands" in (out / "scorecard.csv").read_text()
    found = lines[1]["truthful"]["counterexample"]
    books = [out / f"books/vcg-per-bid.truthful.{each}.json" for each in ("true", "reported")]
    options = "--mechanism", "vcg-per-bid", "--seed", found["seed"], "--json"
    true, lied = (
        utility(found["true_book"], json.loads(line), found["participant"])
        for line in cli("clear", *books, *options)[1].splitlines()
    )
    assert lied - true == approx(found["gain"])
    assert "--overwrite" in cli("audit", "vcg", "--out", out)[2]
    code, _, err = cli("audit", "uniform", "--book", book)
    assert (code, "worked.json: uniform clears" in err) == (2, True)
