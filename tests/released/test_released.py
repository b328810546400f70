"""Whatever a release offered is still there. More may be added, but nothing may go or change."""

import csv
import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from pytest import approx

from tests.released import figures, interface
from wattbid.results.flows import Flow

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/signatures.json"))
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def frozen(release, name):
    return json.loads((release / f"{name}.json").read_bytes())


def each_entry(name):
    entries = [(release, key) for release in RELEASES for key in frozen(release, name)]
    return pytest.mark.parametrize(("release", "key"), entries, ids=lambda x: getattr(x, "name", x))


def losses(then, now, place="", rel=1e-8):
    """Where `now` lacks something of `then`, or differs by more than rounding."""
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = {key: (then[key], now.get(key, "nothing")) for key in then}
    elif isinstance(then, list) and isinstance(now, list | tuple) and len(then) == len(now):
        pairs = dict(enumerate(zip(then, now, strict=True)))
    else:
        same = now == (approx(then, rel=rel, abs=1e-6) if isinstance(then, float) else then)
        return [] if same else [f"{place}: was {then!r}, is {now!r}"]
    return [loss for key, pair in pairs.items() for loss in losses(*pair, f"{place}/{key}", rel)]


def with_rows(views):
    """A CSV may gain columns, but only after those that it had."""
    rows = csv.reader(views["results"].splitlines())
    return views | {"results": [dict(enumerate(row)) for row in rows]}


def takes_every_call(now, then):
    """Whether each call that the parameters `then` took means the same to the parameters `now`."""
    by_name = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(then):
        if name not in by_name or (kind in POSITIONAL and now[place][0] != name):
            return False
        new_kind, new_default = by_name.pop(name)
        widened = new_kind == "POSITIONAL_OR_KEYWORD" and not kind.startswith("VAR")
        if not (new_kind == kind or widened) or default not in (None, new_default):
            return False
    return all(kind.startswith("VAR") or default for kind, default in by_name.values())


def as_they_were(then, key):
    return then, figures.of_run(key)


def with_honest_savings(then, key):
    """The exchanges' balance now counts. A hierarchy's baseline has a cap, and fuel is spared."""
    summary = then["summary"]
    if summary["scenario"] != "hierarchy":
        summary["savings"] += summary["auctioneer"] - summary["line_charges"]
        return as_they_were(then, key)
    for name in "baseline_bill", "savings":
        del summary[name], then["participants"][name]
    del summary["buyer_savings"], summary["seller_savings"]
    turned_down = figures.of_run(key)
    assert losses(then["trades"], turned_down["trades"]) == []
    if "liars" not in key:  # who hand back the cost that they reported
        rel = 1e-4 if key == "hierarchy, island" else 1e-6  # see the ties in test_runs
        assert turned_down["participants"]["bill"] == approx(then["participants"]["bill"], rel)
    return then, figures.of_run(key, turn_down=False)


def with_the_tariff_in_netting(then, key):
    """Netting used to include the change to the substation's prices, which now stands apart."""
    summary = (now := figures.of_run(key))["summary"]
    if "netting_savings" in summary:
        summary["netting_savings"] += summary["tariff_savings"]
    return then, now


CORRECTED = {"c46c90c": with_honest_savings, "6e9e40d": with_the_tariff_in_netting}


@pytest.fixture(autouse=True)
def beside_the_examples(monkeypatch, examples):
    monkeypatch.chdir(examples.parent)


@pytest.fixture(autouse=True)
def with_charged_losses_at_the_substation(monkeypatch):
    """They used to count as drawn there. That correction has its own tests."""

    def billed_draw(ledger):
        kwh = ledger.by_step().kwh
        return kwh[Flow.IMPORT] - kwh[Flow.EXPORT]

    import_module("wattbid.results.payers")  # first, so that it keeps the true draw
    monkeypatch.setattr("wattbid.results.metrics.physical_draw", billed_draw)


def test_a_break_would_be_noticed():
    then = interface.parameters(lambda a, /, b=1, *, c=2: None)
    assert takes_every_call(interface.parameters(lambda a, b=1, c=2, d=3: None), then)
    for broken in (
        lambda a, b=2, *, c=2: None,
        lambda a, c=2, b=1: None,
        lambda a, b=1, /, *, c=2: None,
        lambda a, b=1, *, c=2, d: None,
        lambda a, b=1: None,
    ):
        assert not takes_every_call(interface.parameters(broken), then)
    assert len(losses({"a": [1.0, 2.0], "b": 1}, {"a": [1.0, 2.00001], "c": 1})) == 2


@each_release
def test_signatures(release):
    now, then = interface.signatures(), frozen(release, "signatures")
    assert [n for n in then if n not in now or not takes_every_call(now[n], then[n])] == []


@each_release
def test_attributes(release, tmp_path):
    now, then = interface.attributes(tmp_path), frozen(release, "attributes")
    assert [(cls, name) for cls in then for name in then[cls] if name not in now[cls]] == []


@each_release
def test_settings_and_their_defaults(release):
    assert losses(frozen(release, "settings"), interface.settings()) == []


@each_release
def test_flags(release):
    now, then = interface.flags(), frozen(release, "flags")
    assert losses(then, now) == []
    added = (now[name][flag] for name in then for flag in now[name].keys() - then[name].keys())
    assert not any(flag["required"] for flag in added)


@each_release
def test_routes_and_stored_rooms(release, tmp_path):
    with interface.serving(shutil.copytree(release / "stored/rooms", tmp_path / "rooms")) as ask:
        assert losses(frozen(release, "routes"), interface.routes(ask)[0]) == []
        for code, views in frozen(release, "rooms").items():
            assert losses(with_rows(views), with_rows(interface.room_views(ask, code))) == []


@each_release
def test_stored_files_open_whole(release, tmp_path):
    opened = figures.of_stored(shutil.copytree(release / "stored", tmp_path / "stored"))
    assert losses(frozen(release, "opened"), opened) == []


@each_entry("runs")
def test_runs(release, key, monkeypatch):
    if release.name == "c46c90c":
        # Generators used to stand still at each midnight. That correction has its own test.
        monkeypatch.setattr("wattbid.market.hierarchy.day_ahead._after", lambda unit, _: unit)
    if key.endswith("congested"):
        # A mesh's flows used to divide by reactance alone. That correction has its own tests.
        monkeypatch.setattr("wattbid.grid.network.Network.is_meshed", False)
    then, now = CORRECTED.get(release.name, as_they_were)(frozen(release, "runs")[key], key)
    if key in figures.DECIDED_BY_ROUNDING:
        for figure in "savings", "local_kwh", "local_price":
            assert now["summary"][figure] == approx(then["summary"][figure], rel=0.05)
    else:
        # Evenly spaced costs make some schedules equally cheap, and a solver may pick any.
        ties = key == "hierarchy, island"
        assert losses(then, now, rel=1e-2 if ties else 1e-8) == []


@each_entry("commands")
def test_commands(release, key):
    assert losses(frozen(release, "commands")[key], figures.of_command(key)) == []
