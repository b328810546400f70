"""Everything that a visitor's browser can ask for. It sends a key and a value."""

from collections.abc import Callable
from typing import Any

from wattbid.errors import InputError
from wattbid.viz.dashboard import links
from wattbid.viz.dashboard.pages import cheat, compare, incentives, microgrids
from wattbid.viz.dashboard.pages.lessons import page as lessons
from wattbid.viz.dashboard.pages.own_data import reading
from wattbid.viz.dashboard.session import PAGES, Session

_OF_THE_MAP = {"iteration": 0, "voltages": 0}  # it shows one of them at a time
# Pages that start their own short work, if what they show is out of date.
_PREPARED_BY = {"cheat": cheat.prepare, "lessons": lessons.prepare}


def act(session: Session, key: str, value: Any = None) -> None:
    """What is malformed is ignored: the page itself never sends that."""
    session.notice = session.notice if key == "poll" else None
    session.poll()
    try:
        action = _parse(session, key, value)
    except (KeyError, OverflowError, TypeError, ValueError):
        return
    try:
        action()
        if not session.job and (prepare := _PREPARED_BY.get(session.page)):
            prepare(session)
    except InputError as error:
        session.tell(error)


def _parse(session: Session, key: str, value: Any) -> Callable[[], object]:
    if key in links.NUMBERS or key in links.NAMES:
        chosen = int(value) if key in links.NUMBERS else str(value)[:100]
        return lambda: session.choices.update(
            (_OF_THE_MAP if key in _OF_THE_MAP else {}) | {key: chosen}
        )
    plain: dict[str, Callable[[], object]] = {
        "poll": lambda: None,
        "cancel": session.cancel if session.job else session.cancel_long,
        "step": session.step,
        "reset": session.reset,
        "lie": session.toggle_lying,
        "best lie": lambda: cheat.find_best_lies(session),
        "audit": lambda: cheat.run_audits(session, str(value)),
        "tick": lambda: compare.toggle(session, str(value)),
        "compare": lambda: compare.start(session),
        "island": lambda: microgrids.toggle_island(session, str(value)),
        "uploaded": lambda: _uploaded(session, value),
        "clear uploads": lambda: reading.clear(session),
        "run uploads": lambda: reading.run(session),
        "end lesson": lambda: session.choices.pop("lesson", None),
        "tick for regret": lambda: incentives.toggle(session, str(value)),
        "regret": lambda: incentives.find_regret(session),
        "equilibrium": lambda: incentives.solve(session),
        "open": lambda: links.open_link(session, str(value)),
        "open settings": lambda: _open_settings(session, value),
        "introduced": lambda: session.choices.update(introduced=True),
    }
    match key, value:
        case "change", [str(control), new]:
            return lambda: session.change(control, new)
        case _, str(chosen_text) if key.startswith("data "):
            return lambda: reading.set_option(session, key.removeprefix("data "), chosen_text)
        case _, str(chosen_text) if key in incentives.USUAL_GAME:
            return lambda: session.choices.update({key: chosen_text[:100]})
        case "page", str(page) if page in PAGES:
            return lambda: setattr(session, "page", page)
        case "lesson", int(number) if number in range(len(lessons.LESSONS)):
            return lambda: lessons.start(session, number)
        case "select" | "show" | "go to", _:
            moves = {"select": session.select, "show": session.run.show, "go to": session.go_to}
            number = int(value)
            return lambda: moves[key](number)
        case "trade", str(ends):
            source, target = (min(int(end), 10**9) for end in ends.split(","))
            return lambda: _explain(session, source, target)
    return plain[key]


def _open_settings(session: Session, refusal: Any) -> None:
    """The browser tells the server's refusal of the file, if there was one."""
    if refusal:
        raise InputError(str(refusal)[:300])
    links.open_settings(session)


def _uploaded(session: Session, told: Any) -> None:
    """The browser tells its time zone, and the server's refusal of a file if there was one."""
    match told:
        case {"zone": str(zone), "error": str(error)}:
            session.choices.setdefault("data timezone", zone[:100])
            if error:
                raise InputError(error[:300])
            reading.read(session)


def _explain(session: Session, source: int, target: int) -> None:
    """In a pool, one end is the exchange."""
    in_town = source < len(session.run.town.ids)
    session.select(source if in_town else target)
    session.choices["trade"], session.page = (source, target), "why"
