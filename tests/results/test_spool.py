import errno
import pickle

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wattbid
from wattbid.results import spool


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(spool, "_BYTES_IN_A_PART", 20_000)


@pytest.mark.parametrize("table", ["trades", "orders", "ledger"])
def test_parts_from_the_disk_make_up_the_table(table, day, little_memory, tmp_path):
    results = wattbid.run(scratch=tmp_path)
    parts = list(results.parts(table))
    assert len(parts) > 1
    assert_frame_equal(pd.concat(parts, ignore_index=True), getattr(day, table))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("form", ["parquet", "csv", "xlsx"])
def test_trades_saved_in_parts_load_whole(form, day, little_memory, tmp_path):
    wattbid.run(detail="trades").save(tmp_path, form)
    assert_frame_equal(wattbid.load(tmp_path).trades, day.trades, check_dtype=False)


def test_a_spool_on_disk_can_be_pickled(little_memory):
    items = [bytes([n]) * 500 for n in range(9)]
    assert pickle.loads(pickle.dumps(spool.Spool(items=items))).read(range(9)) == items


def test_a_full_disk_is_named(monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool.pickle, "dump", full)
    with pytest.raises(wattbid.InputError, match=r"detail in .*No space left.*fewer days"):
        wattbid.run(scratch=tmp_path)
