"""Long work: when it starts, who may start it, and when a result on disk may be used again."""

import os
import shutil
from threading import Event

import pytest

import wattbid
from wattbid import InputError, InputWarning, init, load_plugin, load_scenario
from wattbid._progress import silent
from wattbid.agents.strategies import ready_strategies
from wattbid.classroom.access import Access
from wattbid.mechanisms import MECHANISMS
from wattbid.scenario.settings import with_town_changed
from wattbid.viz.dashboard import jobs, links, shelf
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.pages import cheat
from wattbid.viz.dashboard.session import PAGES, Session
from wattbid.viz.dashboard.shelf import Results, Shelf
from wattbid.viz.dashboard.tasks import Task

TOWN = load_scenario("synthetic", prosumers=12, markets=1, generators=1, mechanism="uniform")
PUBLIC = Access("https://wattbid.example.org", "k" * 32)
BUTTONS = {
    "compare": ("compare", "compare", None),
    "regret": ("incentives", "regret", None),
    "equilibrium": ("incentives", "equilibrium", None),
    "best lie": ("cheat", "best lie", None),
    "audit": ("cheat", "audit", "two"),
}


def doubled(number, advance) -> list[float]:
    return [2 * number, 0.1]


def key_of(*arguments):
    task = Task(doubled, *arguments)
    return task.lasts and task.key


def visitor(page, *more):
    session = Session(TOWN, None, *more)
    session.choices |= {"compared": {"uniform"}, "judged": {"uniform"}, "right": "own-price"}
    session.choices |= {"game rule": "vcg-double", "game buyers": "1", "game sellers": "1"}
    act(session, "page", page)
    return session


@pytest.mark.slow
@pytest.mark.parametrize("button", BUTTONS)
def test_a_guest_gets_only_what_the_teacher_has_prepared(button, tmp_path, monkeypatch):
    monkeypatch.setattr(cheat, "_AUDIT_TRIALS", 20)
    page, *press = BUTTONS[button]
    teacher, guest = visitor(page, Shelf(tmp_path)), visitor(page, Shelf(tmp_path), PUBLIC)
    empty = cards(teacher)
    act(guest, *press)
    assert guest.notice.startswith("Only the teacher can start long work")
    assert (cards(guest), list(tmp_path.iterdir())) == (empty, [])
    act(teacher, *press)
    after_a_restart = visitor(page, Shelf(tmp_path), PUBLIC)
    assert cards(after_a_restart) == cards(teacher) != empty
    act(after_a_restart, *press)
    assert after_a_restart.notice is None
    act(after_a_restart, "game values", "9 to 32")
    act(after_a_restart, "left", "pay-as-bid")
    act(after_a_restart, "change", ["seed", "1"])
    assert cards(after_a_restart) != cards(teacher)


def test_no_page_starts_long_work_by_itself(monkeypatch):
    monkeypatch.setattr(Task, "run", lambda *_: 1 / 0)
    session = Session(TOWN)
    for page in PAGES:
        act(session, "page", page)
        cards(session)
        assert (session.notice, session.long_job) == (None, None)


def test_the_page_and_its_address_go_on_during_long_work():
    session, go_on = Session(TOWN, patience=0), Event()

    def waiting(advance) -> str:
        go_on.wait(60)
        advance(1, 1)
        return "done"

    session.start_long("Waiting", [task := Task(waiting)])
    step = session.run.position
    act(session, "change", ["local_fee", "3"])
    assert not links.address(session, {})["busy"]
    session.job.poll(None)
    act(session, "step")
    assert (session.run.position, session.controls.scenario.local_fee) == (step + 1, 3)
    act(session, "open", "page=savings&local_fee=4")
    assert links.address(session, {})["busy"]
    assert session.found(task) is None
    go_on.set()
    session.poll(None)
    assert (session.found(task), session.page) == ("done", "savings")


def test_a_guest_can_use_the_page_but_not_make_it_work_long(tmp_path, monkeypatch):
    guest = Session(TOWN, None, Shelf(tmp_path), PUBLIC)
    act(guest, "open", "local_fee=3")
    guest.result_of(Task(doubled, 1), silent)
    assert (guest.notice, list(tmp_path.iterdir())) == (None, [])
    act(guest, "open", "prosumers=1001&markets=2")
    assert guest.notice.startswith("Only the teacher can run so large a town")
    monkeypatch.setattr(jobs, "_GUESTS_CPU_SECONDS", 0)
    act(guest, "open", "days=31&step=2900")
    assert guest.notice.startswith("Only the teacher can run work that takes this long")
    assert guest.controls.scenario.local_fee == 3


def test_busy_guests_do_not_keep_the_teacher_waiting():
    go_on, guests = Event(), [Session(TOWN, 0, None, PUBLIC) for _ in range(5)]
    for guest in guests:
        guest.start("Waiting", lambda _: go_on.wait(60), lambda _: None)
    act(teacher := Session(TOWN), "change", ["local_fee", "3"])
    go_on.set()
    for guest in guests:
        guest.poll(None)
    assert (teacher.controls.scenario.local_fee, {guest.notice for guest in guests}) == (3, {None})


def test_the_key_has_every_setting_and_all_that_is_built_in_can_be_kept():
    changes = [{}, {"seed": 1}, {"local_fee": 1}, {"mechanism.k": 0.3}, {"start": "2016-01-04"}]
    changes += [{"strategy": name} for name in ready_strategies()]
    changes += [{"strategy": {"name": "untrue-ratio", "agents": who}} for who in ("G1", "P1")]
    things = [load_scenario(TOWN, **each) for each in changes]
    things += [load_scenario(), load_scenario("hierarchy"), *map(MECHANISMS.create, MECHANISMS)]
    keys = {key_of(each) for each in things}
    assert (len(keys), False in keys) == (len(things), False)
    assert key_of(load_scenario(TOWN, local_fee="0")) == key_of(TOWN)
    assert key_of(with_town_changed(TOWN, lambda town: town)) is False


def test_files_count_by_their_contents(tmp_path):
    first = init(tmp_path / "a")
    second = shutil.copytree(first.parent, tmp_path / "b") / first.name
    town = load_scenario(second)
    assert key_of(load_scenario(first)) == key_of(town) is not False

    def edit(town, advance) -> int:
        meters = second.with_name("load.csv")
        meters.write_bytes(meters.read_bytes().replace(b"0.1", b"0.2", 1))
        return 1

    with pytest.raises(InputError, match="a file changed"):
        Results(Shelf(tmp_path / "shelf")).work_out(Task(edit, town), silent, shelve=True)
    assert key_of(load_scenario(first)) != key_of(town)
    assert not (tmp_path / "shelf").exists()


def test_a_plugin_counts_by_its_code_or_is_not_kept(examples, write, tmp_path):
    def town_with(source):
        load_plugin(write("rule.py", source))
        return load_scenario(TOWN, mechanism="posted-price")

    source = (examples / "posted_price.py").read_text()
    assert key_of(town_with(source)) == key_of(town_with(source)) is not False
    assert key_of(town_with(source)) != key_of(town_with(source + "\nEDITED = 1\n")) is not False
    assert key_of(town_with(source + "\ndef later():\n    from my_helpers import X\n")) is False
    loaded = town_with(source + "\nEDITED = 2\n")
    write("rule.py", source)
    assert key_of(loaded) is False

    class FromANotebook(wattbid.Mechanism):
        name = "mine"

    def named(rule, advance) -> str:
        return rule.name

    results, task = Results(Shelf(tmp_path / "shelf")), Task(named, FromANotebook)
    results.work_out(task, silent, shelve=True)
    assert (results.found(task), (tmp_path / "shelf").exists()) == ("mine", False)


def test_a_plugins_charge_counts_by_its_code_too(examples, write):
    source, keys = (examples / "peak_charge.py").read_text(), {key_of(TOWN)}
    for edit in "", "EDITED = 1":
        load_plugin(write("charge.py", f"{source}\n{edit}\n"))
        keys.add(key_of(load_scenario(TOWN, charges="peak-charge")))
    assert (len(keys), False in keys) == (3, False)


def test_another_version_does_the_work_again(tmp_path, monkeypatch):
    Results(Shelf(tmp_path)).work_out(task := Task(doubled, 2), silent, shelve=True)
    assert Results(Shelf(tmp_path)).found(task) == [4, 0.1]
    monkeypatch.setattr(shelf, "VERSION", "99")
    assert Results(Shelf(tmp_path)).found(task) is None


def test_a_damaged_entry_counts_as_missing_and_is_made_again(tmp_path):
    kept, task = Shelf(tmp_path), Task(doubled, 2)
    Results(kept).work_out(Task(doubled, 3), silent, shelve=True)
    [other] = tmp_path.iterdir()
    Results(kept).work_out(task, silent, shelve=True)
    [file] = set(tmp_path.iterdir()) - {other}
    whole = file.read_bytes()
    halves = [whole[:length] for length in range(0, len(whole), 7)]
    others = b"[]", b"{}", b"null", b"\xff\x00" * 9, b"[" * 10**5, other.read_bytes()
    for damaged in *halves, *others, whole.replace(b"[4,", b"[5,"):
        file.write_bytes(damaged)
        assert Results(kept).found(task) is None
    assert Results(kept).work_out(task, silent, shelve=True) == [4, 0.1]
    assert file.read_bytes() == whole


def test_the_least_used_results_make_room_and_other_files_stay(tmp_path, monkeypatch):
    monkeypatch.setattr(shelf, "MOST_BYTES", 3 * 4096)
    kept = Shelf(tmp_path)
    for name in ".crashed.part", "notes.json":
        (tmp_path / name).write_text("{")
    for key in "abcd":
        for file in tmp_path.iterdir():
            os.utime(file, (earlier := file.stat().st_mtime - 10, earlier))
        kept.read("a")
        kept.write(key, key)
    assert [kept.read(key) for key in "abcd"] == ["a", None, "c", "d"]
    assert {file.name for file in tmp_path.iterdir() if "result" not in file.name} == {"notes.json"}


def test_a_result_that_cannot_be_stored_is_still_shown(write):
    results = Results(Shelf(write("a file", "") / "prepared"))
    with pytest.warns(InputWarning, match="long work is not kept"):
        assert results.work_out(Task(doubled, 2), silent, shelve=True) == [4, 0.1]
