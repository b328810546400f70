import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import pairwise

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import wattbid
from wattbid import InputError

TOWN = {"prosumers": 12, "generators": 2, "markets": 1}
SWEEP = """
scenario = "synthetic"
seeds = 4
[settings]
prosumers = 12
generators = 2
markets = 1
strategy = { name = "haggler", agents = ["G1"] }
[grid]
mechanism = ["vcg-per-bid", "posted-price"]
strategy.cents = [0.5, 1, 2]
"""
FRAGILE = """import os, wattbid
class Fragile(wattbid.Mechanism):
    name = "fragile"
    fault: str = ""
    def clear(self, book, rng):
        if self.fault == "=raises":
            raise RuntimeError("no")
        if self.fault == "dies":
            os._exit(1)
        return wattbid.Outcome.no_trade(book.ids)
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def command(tmp_path_factory, examples):
    (file := tmp_path_factory.mktemp("sweep") / "grid.toml").write_text(SWEEP)
    plugins = [f"--plugin={examples / name}" for name in ("haggler.py", "posted_price.py")]
    return [sys.executable, "-m", "wattbid", "sweep", str(file), *plugins]


@pytest.fixture(scope="module")
def whole(command, tmp_path_factory):
    """The folder of an undisturbed sweep."""
    folder = tmp_path_factory.mktemp("cwd")
    subprocess.run([*command, "--workers=2"], cwd=folder, check=True, capture_output=True)
    return folder / "grid-results"


def assert_same_tables(first, second):
    for name in "runs.csv", "table.csv":
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_a_row_equals_the_same_run_made_alone(whole, examples):
    wattbid.load_plugin(examples / "haggler.py")
    runs = pd.read_csv(whole / "runs.csv").set_index(["mechanism", "strategy.cents", "seed"])
    assert (len(runs), runs["error"].count(), runs.index.is_unique) == (24, 0, True)
    lying, honest = (
        wattbid.run("synthetic", mechanism="vcg-per-bid", seed=3, strategy=strategy, **TOWN)
        for strategy in ({"name": "haggler", "cents": 2, "agents": "G1"}, None)
    )
    row, orders = runs.loc["vcg-per-bid", 2, 3], lying.orders.query("id == 'G1'")
    gain = lying.participants["utility"] - honest.participants["utility"]
    assert row["savings"] == approx(lying.summary["savings"])
    assert (row["lie_gain"], row["honest_loss"]) == approx((gain["G1"], -gain.drop("G1").mean()))
    assert row["ask_ratio"] == approx(orders["reported_price"].sum() / orders["true_price"].sum())


def test_intervals_are_students(whole):
    cell = "mechanism == 'posted-price' and `strategy.cents` == 1"
    values = pd.read_csv(whole / "runs.csv").query(cell)["savings"]
    row = pd.read_csv(whole / "table.csv").query(f"{cell} and measure == 'savings'").squeeze()
    assert (row["n"], values.nunique()) == (4, 4)
    assert [row["low"], row["high"]] == approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert (whole / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_killed_sweep_resumes_with_none_lost_or_doubled(command, whole, tmp_path):
    arguments = [*command, f"--out={tmp_path}", "--workers=1", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as first:
        wait_for(lambda: len(list(tmp_path.glob("runs/*.json"))) >= 3)
        first.kill()
        # The pipe closes only when the worker has gone too.
        first.communicate(timeout=60)
    torn, *saved = tmp_path.glob("runs/*.json")
    torn.write_bytes(torn.read_bytes()[:40])
    written = [path.stat().st_mtime_ns for path in saved]
    shown = json.loads(subprocess.run(arguments, check=True, capture_output=True).stdout)
    assert (shown["runs"], shown["failed"], shown["reused"]) == (24, 0, len(saved))
    assert len(saved) < 23
    assert [path.stat().st_mtime_ns for path in saved] == written
    assert_same_tables(tmp_path, whole)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same(command, whole, tmp_path):
    from distributed import Client

    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    with ExitStack() as stack:

        def start(*arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
            process = stack.enter_context(subprocess.Popen(arguments, **quiet))
            stack.callback(process.kill)
            return process

        start(*dask, "scheduler", *local, "--port=0", f"--scheduler-file={file}")
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        lost, _ = (
            start(*dask, "worker", address, *local, "--nthreads=1", "--no-nanny") for _ in range(2)
        )
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = start(*command, f"--out={tmp_path / 'out'}", f"--scheduler={address}")
        wait_for(lambda: len(list(tmp_path.glob("out/runs/*.json"))) >= 3)
        os.kill(lost.pid, signal.SIGKILL)
        assert sweep.wait(120) == 0
    assert_same_tables(tmp_path / "out", whole)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
def test_a_communitys_files_travel_and_other_versions_are_refused(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    from wattbid.experiments.sweep import cluster

    folder = wattbid.init(tmp_path / "village").parent
    plan = {"scenario": str(folder / "scenario.toml"), "seeds": 1, "settings": {"days": 1}}
    here, zipped = wattbid.sweep(plan, workers=1), cluster._zipped

    def zipped_and_gone(files):
        """So that no worker can have read them from this disk."""
        content = zipped(files)
        for path in files.values():
            path.write_text("gone")
        return content

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as workers, Client(workers) as client:
        address = workers.scheduler_address
        client.run(lambda: setattr(__import__("wattbid"), "__version__", "0.0.9"))
        with pytest.raises(wattbid.InputError, match=r"has Wattbid 0\.0\.9"):
            wattbid.sweep(plan, scheduler=address)
        client.run(
            lambda own: setattr(__import__("wattbid"), "__version__", own), wattbid.__version__
        )
        monkeypatch.setattr(cluster, "_zipped", zipped_and_gone)
        pd.testing.assert_frame_equal(wattbid.sweep(plan, scheduler=address).runs, here.runs)


@pytest.mark.slow
def test_failed_runs_are_recorded_and_stop_nothing(write, tmp_path):
    wattbid.load_plugin(write("fragile.py", FRAGILE))
    grid = {"mechanism.fault": ["=raises", "dies", "none"]}
    plan = {"scenario": "synthetic", "seeds": 1, "settings": TOWN, "grid": grid}
    results = wattbid.sweep(plan, tmp_path, mechanism="fragile")
    raised, died, none = results.runs["error"]
    assert raised == "mechanism fragile raised RuntimeError (fragile.py, line 7): no"
    assert ("died" in died, pd.isna(none)) == (True, True)
    assert set(results.table["mechanism.fault"]) == {"none"}
    assert "\n'=raises," in (tmp_path / "runs.csv").read_text()
    assert wattbid.sweep_figure(results).axes

    grid["mechanism.fault"] = ["none"]
    assert wattbid.sweep(plan, tmp_path, mechanism="fragile").reused == 1
    wattbid.load_plugin(write("fragile.py", FRAGILE + "# edited"))
    assert wattbid.sweep(plan, tmp_path, mechanism="fragile").reused == 0


def test_lying_is_measured_over_the_last_days():
    from wattbid.experiments.sweep.measures import measure

    town = wattbid.load_scenario("synthetic", strategy="markup", battery_share=0, **TOWN)
    second_day = wattbid.run(town, start="2016-06-16").participants["utility"].mean()
    assert measure(wattbid.load_scenario(town, days=2), 1)["liar_utility"] == approx(second_day)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no settings"),
        ("[grid]\nmarkts = [1, 2]", "Did you mean 'markets'"),
        ("[grid]\nmarkets = 2", "grid.markets: must be a list"),
        ("[grid]\nmarkets = [2, 2]", "twice"),
        ('[grid]\nmechanism = ["vcg", "vgc"]', "grid.mechanism: with 'vgc'"),
        ("[grid]\nseed = [1, 2]", "seeds = 10"),
        ("seeds = 0", "must be a count"),
        ("seeds = 1000000000", "over the limit"),
        ('measures = ["saving"]', "Did you mean 'savings'"),
        ('scenario = "gone.toml"', "gone.toml: cannot be read"),
        ("format_version = 2", "reads version 1"),
    ],
)
def test_a_bad_sweep_file_is_refused_before_any_run(write, tmp_path, text, message):
    with pytest.raises(InputError, match=f"sweep.toml: .*{message}"):
        wattbid.sweep(write("sweep.toml", text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_other_files_in_the_folder_are_safe(write, tmp_path):
    write("table.csv", "mine")
    with pytest.raises(InputError, match="is not a sweep's"):
        wattbid.sweep({"seeds": 1}, tmp_path)


def as_an_earlier_version_saved_them(folder):
    """With few measures, and savings that leave out the exchanges' balance."""
    for path in folder.glob("runs/*.json"):
        record = json.loads(path.read_bytes())
        now = record["measures"]
        record["measures"] = {key: now[key] for key in ("auctioneer", "line_charges", "local_kwh")}
        record["measures"]["savings"] = now["savings"] - now["exchanges_savings"]
        path.write_text(json.dumps(record))


@pytest.mark.slow
def test_runs_from_before_are_brought_up_to_date_or_done_again(tmp_path):
    plan = {"scenario": "synthetic", "seeds": 1, "settings": TOWN | {"days": 2}}
    plan |= {"grid": {"mechanism": ["vcg-double"]}}
    plain, late = tmp_path / "plain", tmp_path / "late"
    fresh = wattbid.sweep(plan, plain, workers=1).runs
    wattbid.sweep(plan, late, workers=1, last_days=1)
    for folder in plain, late:
        as_an_earlier_version_saved_them(folder)

    with pytest.warns(wattbid.InputWarning, match="1 run saved by an earlier Wattbid"):
        again = wattbid.sweep(plan, plain, workers=1)
    assert fresh["exchanges_savings"][0] < -10
    assert (again.reused, again.runs["gains"][0]) == (1, approx(fresh["savings"][0]))
    assert wattbid.sweep(plan | {"measures": "cash_savings"}, plain, workers=1).reused == 0

    # Over other days than today's runs would be, so they never stand beside those.
    with pytest.warns(wattbid.InputWarning, match="as that version defined them"):
        assert wattbid.sweep(plan, late, workers=1, last_days=1).reused == 1
    assert wattbid.sweep(plan, late, workers=1, last_days=1, seeds=2).reused == 0


@pytest.mark.slow
def test_runs_without_real_savings_are_reused_unless_those_are_asked_for(tmp_path):
    plan = {"scenario": "synthetic", "seeds": 1, "settings": TOWN}
    fresh = wattbid.sweep(plan, tmp_path, workers=1).runs
    (path,) = tmp_path.glob("runs/*.json")
    record = json.loads(path.read_bytes())
    del record["measures"]["real_savings"]
    path.write_text(json.dumps(record))
    with pytest.warns(wattbid.InputWarning, match="1 run saved by an earlier Wattbid"):
        assert wattbid.sweep(plan, tmp_path, workers=1).runs["peak_kw"].notna().all()
    with pytest.warns(wattbid.InputWarning, match="1 run saved by an earlier Wattbid"):
        grown = wattbid.sweep(plan, tmp_path, workers=1, seeds=2)
    assert (grown.reused, grown.runs["peak_kw"].isna().tolist()) == (1, [True, False])
    assert grown.runs["savings"][0] == fresh["savings"][0]
    asked = wattbid.sweep(plan | {"measures": "real_savings"}, tmp_path, workers=1)
    assert (asked.reused, asked.runs["real_savings"][0]) == (0, fresh["real_savings"][0])


def test_a_setting_in_the_grid_is_no_measure_and_money_is_shown_in_whole_units(
    cli, write, tmp_path
):
    lines = (
        'scenario = "synthetic"',
        "seeds = 1",
        "settings.prosumers = 9",
        "grid.local_fee = [0, 9]",
    )
    code, out, _ = cli("sweep", write("fees.toml", "\n".join(lines)), "--out", tmp_path / "out")
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert (code, runs["local_fee"].tolist()) == (0, [0, 9])
    assert f"{runs['cash_savings'][0] / 100:.3g}" in out
    with pytest.raises(InputError, match="local_fee is varied in the grid"):
        wattbid.sweep({"grid": {"local_fee": [0, 9]}, "measures": "local_fee"})


@pytest.mark.slow
def test_paired_differences_are_students_on_each_seeds_difference(cli, write, tmp_path):
    lines = 'scenario = "synthetic"', "seeds = 5", "settings = { prosumers = 12, generators = 1 }"
    lines += ('grid = { mechanism = ["vcg", "uniform"], markets = [1, 2] }',)
    command = "sweep", write("pairs.toml", "\n".join(lines)), "--out", tmp_path / "out"
    code, out, _ = cli(*command, "--against", "mechanism=uniform")
    assert (code, "Paired differences from mechanism = uniform" in out) == (0, True)
    assert (tmp_path / "out/differences.png").exists()
    runs = pd.read_csv(tmp_path / "out/runs.csv").set_index(["mechanism", "markets"])["savings"]
    table = pd.read_csv(tmp_path / "out/table.csv").query("measure == 'savings'")
    row = table.set_index(["mechanism", "markets"]).loc["vcg", 2]
    expected = stats.ttest_rel(
        *(runs.sort_index()[name, 2] for name in ("vcg", "uniform"))
    ).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == approx(tuple(expected))
    assert table.query("mechanism == 'uniform'")["difference"].tolist() == [0, 0]

    one_cell = json.loads(
        cli(*command, "--against=mechanism=vcg", "--against=markets=1", "--json")[1]
    )
    assert one_cell["reused"] == 20
    rows = [row for row in one_cell["table"] if row["measure"] == "savings"]
    assert [row["difference"] for row in rows] == approx(
        [row["mean"] - rows[0]["mean"] for row in rows]
    )
    assert "against.markets: unknown value '3'" in cli(*command, "--against=markets=3")[2]
    assert "unknown key of the grid 'days'" in cli(*command, "--against=days=3")[2]


def test_ticks_do_not_run_together():
    plan = {"scenario": "synthetic", "seeds": 2, "settings": TOWN | {"retail_price": "26000,38000"}}
    results = wattbid.sweep(plan | {"grid": {"mechanism": ["vcg", "uniform"]}}, workers=1)
    (figure := wattbid.sweep_figure(results)).draw_without_rendering()
    for axes in figure.axes:
        boxes = [label.get_window_extent().padded(2) for label in axes.get_xticklabels()]
        assert not any(one.overlaps(other) for one, other in pairwise(boxes))
