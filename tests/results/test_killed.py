"""A process that is killed while it saves leaves the old files or the new."""

import os
import shutil
import signal
import sys
from itertools import count

import pytest

import wattbid
from wattbid._writing import as_file_name, finish_writing, write_all

OLD = {"pages/1-a": b"old", "pages/2-b": b"old", "table": b"old", "last": b"old"}
NEW = {"pages/1-a": b"new", "pages/2-c": b"new", "more/table": b"new", "last": b"new"}

forks = pytest.mark.skipif(sys.platform == "win32", reason="it needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def in_sight(folder):
    return {name: content for name, content in files_in(folder).items() if name[0] != "."}


def is_killed(work, how, calls):
    """Do it in a child that gets a signal just before one of its changes to the disk."""
    if not (child := os.fork()):
        made = count()

        def counted(real):
            def call(*arguments, **keywords):
                if next(made) == calls:
                    os.kill(os.getpid(), how)
                return real(*arguments, **keywords)

            return call

        try:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            for name in "replace", "unlink", "rmdir":
                setattr(os, name, counted(getattr(os, name)))
            work()
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -how)
    return bool(code)


@forks
@pytest.mark.parametrize("how", ["SIGKILL", "SIGTERM"])
def test_a_kill_at_any_moment(tmp_path, how):
    seen, outdated = [], [name for name in OLD if name not in NEW]
    for calls in count():
        (folder := tmp_path / str(calls)).mkdir()
        write_all(folder, OLD)
        if not is_killed(lambda: write_all(folder, NEW, outdated), getattr(signal, how), calls):
            break
        left = in_sight(folder)
        assert "last" in left
        assert len({left[name] for name in left.keys() - {"last"}}) <= 1
        assert how == "SIGKILL" or left in (OLD, NEW)
        is_killed(lambda: finish_writing(folder), signal.SIGKILL, 1)
        finish_writing(folder)
        seen.append([OLD, NEW].index(in_sight(folder)))
        write_all(folder, NEW, outdated)
        assert (files_in(folder), list(folder.glob(".*"))) == (NEW, [])
    assert (seen == sorted(seen), len(seen) > 8) == (True, True)
    assert set(seen) == ({0, 1} if how == "SIGKILL" else {1})


@forks
@pytest.mark.slow
def test_a_killed_save_opens_as_one_run(tmp_path, monkeypatch):
    monkeypatch.setattr("wattbid.results.stored.report", lambda results: "")
    scenario = wattbid.init(tmp_path / "town")
    old, new = (wattbid.run(scenario, days=days, detail="trades") for days in (1, 2))
    old.save(tmp_path / "old", "csv")
    for calls, run in (5, old), (30, new):
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(calls))
        assert is_killed(lambda: new.save(folder, "csv", overwrite=True), signal.SIGKILL, calls)  # noqa: B023
        saved = wattbid.load(folder)
        assert (saved.summary, len(saved.steps)) == (run.summary, len(run.steps))
        assert saved.scenario.days == run.scenario.days


def test_a_save_clears_what_an_earlier_release_left(tmp_path, monkeypatch):
    monkeypatch.setattr("wattbid.results.stored.report", lambda results: "")
    left = f".{'a' * 32}.part", ".run.json.7.old", "invoice-pages/9-X.html", "inputs/1/.a.csv.7.old"
    own = ".hidden", "invoice-pages/9-X.pdf"
    (folder := tmp_path / "out").mkdir()
    write_all(folder, dict.fromkeys(left + own, b""))
    wattbid.run(wattbid.init(tmp_path), days=1, detail="trades").save(folder, overwrite=True)
    assert files_in(folder).keys() & {*left, *own} == set(own)


@forks
def test_putting_a_folder_right_follows_no_link_out_of_it(tmp_path):
    (waiting := tmp_path / "run/.wattbid-saving/aside/inputs").mkdir(parents=True)
    (waiting / "file").write_text("theirs")
    (tmp_path / "run/inputs").symlink_to(tmp_path)
    with pytest.raises(wattbid.InputError, match="leads out of the folder"):
        wattbid.load(tmp_path / "run")
    assert not (tmp_path / "file").exists()


def test_file_names_keep_names_whole():
    names = "राम", "தமிழ்", "น้ำ", "Zoe\u0308", "李-1"
    assert tuple(as_file_name(name, 40) for name in names) == names
    assert as_file_name("../a b:c", 40) == "_a_b_c"
    assert len(as_file_name("कि" * 300, 40).encode()) <= 200
