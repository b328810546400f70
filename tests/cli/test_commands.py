import json
import os
import socket
import subprocess
import sys

import pytest
from pytest import approx

MATRIX = {
    "kind": "bid_matrix",
    "sellers": ["S1", "S2", "S3"],
    "buyers": ["B1", "B2"],
    "bids": [[2, 3], [10, 6], [None, 7]],
    "grid_cost": [30, 30],
}
ORDERS = "id,side,kwh,price\n[bold]:sun:,sell,10,8\nB1,buy,4,30\n"
POINTS = "id,kind,x,y\nA,prosumer,0,0\nB,prosumer,10,0\nG,generator,1,0\nH,generator,2,0\n"


def test_run_prints_only_json_that_balances(cli):
    code, out, err = cli("run", "--json", "--start", "2016-03-26", "--days", 2, "--seed", 3)
    run = json.loads(out)
    assert (code, run["steps"], run["agents"], run["seed"]) == (0, 188, 127, 3)
    assert "188 of 188 steps" in err
    supply = run["renewable_kwh"] - run["curtailed_kwh"] + run["dispatched_kwh"]
    use = run["load_kwh"] - run["unserved_kwh"] + run["losses_kwh"] + run["stored_kwh"]
    assert supply + run["grid_import_kwh"] == approx(use + run["grid_export_kwh"])
    assert min(run["local_kwh"], run["savings"], run["seconds"]) > 0


def test_run_prints_a_summary(cli, day):
    code, out, _ = cli("run")
    assert code == 0
    assert f"{day.summary['local_kwh']:.1f} kWh" in out
    assert f"€{day.summary['cash_savings'] / 100:.2f}" in out
    assert f"{day.summary['renewable_self_sufficiency']:.0%}" in out
    assert f"{day.summary['jain_index']:.3f}" in out


def test_run_takes_settings_and_reports_the_liars(cli):
    changes = "prosumers=20", "generators=0", "strategy=untrue-ratio", "strategy.agents=P1,P2"
    sets = [word for change in changes for word in ("--set", change)]
    code, out, _ = cli("run", "synthetic", "--mechanism", "grid-only", *sets)
    assert code == 0
    assert "20 prosumers and 0 generators" in out
    assert ["untrue-ratio", "2", "€0.00"] in [line.split() for line in out.splitlines()]


def test_clear_prints_a_line_for_each_book(cli, write):
    books = write("a.json", MATRIX), write("b.csv", ORDERS)
    code, out, _ = cli("clear", *books, "--mechanism", "vcg-per-bid", "--json")
    matrix, orders = map(json.loads, out.splitlines())
    assert code == 0
    assert matrix["participants"]["S1"] == {"kwh": 1, "money": 7}
    assert matrix["participants"]["S3"] == {"kwh": 0, "money": 0}
    assert orders["trades"] == [{"seller": "[bold]:sun:", "buyer": "B1", "kwh": 4, "sent_kwh": 4}]
    assert orders["auctioneer"] == 0


def test_clear_shows_ids_as_they_are(cli, write):
    _, out, _ = cli("clear", write("b.csv", ORDERS))
    assert ["[bold]:sun:", "4", "120"] in [line.split() for line in out.splitlines()]


@pytest.mark.parametrize(("balance", "labels"), [(1, [0, 1, 0, 1]), (2, [0, 1, 0, 0])])
def test_cluster(cli, write, balance, labels):
    arguments = "cluster", write("points.csv", POINTS), "--markets", 2, "--balance", balance
    result = json.loads(cli(*arguments, "--json")[1])
    assert result["labels"] == dict(zip("ABGH", labels, strict=True))
    assert result["distortion"] == {1: 32.5, 2: 2}[balance]
    assert ("B, H" in cli(*arguments)[1]) == (balance == 1)


def test_list(cli):
    listed = json.loads(cli("list", "--json")[1])
    names = {entry["name"] for entries in listed.values() for entry in entries}
    assert names >= {"vcg", "vcg-per-bid", "grid-only", "untrue-ratio", "rural3", "synthetic"}
    assert names <= set(cli("list")[1].split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run rural", "Did you mean 'rural3'?"),
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run --mechanism VCG", "Did you mean 'vcg'?"),
        ("run --start 2020-01-01", "2020-01-01 is outside the data"),
        ("run --set markets", "--set takes KEY=VALUE"),
        ("run --set markets=0", "markets: must be greater"),
        ("run --set detail=1", "unknown setting 'detail'"),
        ("run --set strategy=[", "not valid JSON"),
        ("run --days many", "--days"),
        ("rnu", "'run'"),
        ("clear missing.csv", "missing.csv: cannot be read"),
        ("clear {book} --mechanism vgc", "Did you mean 'vcg'?"),
        ("clear {book} --seed -1", "seed: must be"),
        ("clear {book} --set seed=1", "use --seed"),
        ("cluster {book} --markets 2", "there is no column 'kind'"),
        ("cluster {book} --markets 2 --set seed=1", "use --seed"),
        ("compare --mechanism unifrom", "Did you mean 'uniform'?"),
        ("compare --out {book}", "cannot write to"),
        ("dashboard --start 2020-01-01", "outside the data"),
        ("dashboard --port 70000", "port: must be from 0 to 65535"),
    ],
)
def test_bad_input_exits_with_2(cli, write, arguments, message):
    book = write("book.csv", ORDERS)
    code, out, err = cli(*(word.format(book=book) for word in arguments.split()))
    assert (code, out) == (2, "")
    assert message in err


def test_dashboard_names_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = cli("dashboard", "--port", taken.getsockname()[1], "--no-browser")
    assert code == 2
    assert "Choose another --host or --port" in err


def test_clear_loads_no_heavy_library(write):
    command = [sys.executable, "-X", "importtime", "-m", "wattbid", "clear", write("a", ORDERS)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"mesa", "pandas", "solara"}


def test_a_terminal_without_unicode_still_gets_the_result(write):
    book = write("b.csv", "id,side,kwh,price\nŁódź,sell,1,1\nB,buy,1,2\n")
    command = sys.executable, "-m", "wattbid", "clear", book
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"\u0141\xf3d\u017a" in out
