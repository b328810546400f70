import errno
import json
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

import wattbid
from wattbid import InputError

NAMES = {"H1": "=SUM(A1)", "H2": "<b>$x$", "H3": "007", "H5": "'NA", "H6": "Zoë"}
TABLES = "bills", "participants", "steps", "trades"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    scenario = wattbid.init(tmp_path_factory.mktemp("community"))
    for file in scenario.parent.glob("*.csv"):
        text = file.read_text()
        for old, new in NAMES.items():
            text = text.replace(old, new)
        file.write_text(text, encoding="utf-8")
    # A home that bids three times its value can lose by it.
    reckless = {"name": "untrue-ratio", "ratio": 3, "side": "buy", "agents": ["007"]}
    return wattbid.run(scenario, days=1, seed=3, mechanism="pay-as-bid", strategy=reckless)


@pytest.fixture(scope="module")
def saved(results, tmp_path_factory):
    results.save(folder := tmp_path_factory.mktemp("saved"), "xlsx")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("form", ["parquet", "csv", "xlsx"])
def test_what_was_saved_opens_whole(results, tmp_path, form):
    results.save(tmp_path, form)
    loaded = wattbid.load(tmp_path)
    assert (loaded.summary, loaded.version) == (results.summary, wattbid.__version__)
    for name in TABLES:
        assert_frame_equal(
            getattr(loaded, name),
            getattr(results, name),
            check_exact=form != "xlsx",
            check_freq=False,
            check_index_type=False,
            check_dtype=False,
        )


def test_the_saved_scenario_reproduces_the_run_anywhere(results, saved, tmp_path):
    moved = shutil.copytree(saved, tmp_path / "moved")
    assert str(results.scenario.folder) not in (moved / "scenario.toml").read_text()
    again = wattbid.run(wattbid.load(moved).scenario)
    assert again.ledger.equals(results.ledger)


def test_names_stay_text_and_losers_are_shown(results, saved):
    cells = [
        row[0] for row in openpyxl.load_workbook(saved / "bills.xlsx").active.iter_rows(min_row=2)
    ]
    assert {cell.data_type for cell in cells} == {"s"}
    assert {cell.value for cell in cells} >= set(NAMES.values())
    page = (saved / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x$" in page
    assert re.search(r"1 of 6 is worse off in cash, by up to €\d+\.\d\d: 007\.", page)
    assert f"<td>€{results.bills.loc['007', 'bill'] / 100:.2f}<td>" in page
    assert page.count('src="data:image/png') == page.count("src=") == 4


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize(("method", "calls"), [("open", 3), ("replace", 3), ("replace", 16)])
@pytest.mark.slow
def test_an_interrupted_save_leaves_the_earlier_one_whole(
    results, saved, tmp_path, monkeypatch, fault, method, calls
):
    folder = shutil.copytree(saved, tmp_path / "out")
    before, real, count = contents(folder), getattr(Path, method), iter(range(1000))

    def failing(path, *arguments, **keywords):
        if folder in path.parents and next(count) == calls:
            raise fault
        return real(path, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(wattbid, "report", lambda results: "")
        patch.setattr(Path, method, failing)
        with pytest.raises((KeyboardInterrupt, InputError)):
            results.save(folder, "csv", overwrite=True)
    assert contents(folder) == before


def test_the_command_overwrites_only_when_asked(cli, saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "out")
    (folder / "notes.txt").write_text("mine")
    command = "run", "synthetic", "--set=prosumers=20", "--set=markets=1", "--out", folder
    code, _, err = cli(*command)
    assert (code, "--overwrite" in err) == (2, True)
    assert cli(*command, "--overwrite")[0] == 0
    assert {path.suffix for path in contents(folder)} == {
        ".parquet",
        ".json",
        ".toml",
        ".html",
        ".txt",
    }
    assert wattbid.run(folder / "scenario.toml").trades.equals(wattbid.load(folder).trades)


def test_a_damaged_or_newer_folder_is_explained(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "out")
    (folder / "steps.xlsx").write_text("torn")
    with pytest.raises(InputError, match=r"steps\.xlsx: is missing or damaged"):
        wattbid.load(folder)
    (folder / "run.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="upgrade"):
        wattbid.load(folder)
