"""One visitor's dashboard: a run, the pages' own state, and what each action does to them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from wattbid._progress import Listener, in_part
from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.classroom.access import PRIVATE, Access
from wattbid.errors import InputError
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.jobs import Job
from wattbid.viz.dashboard.limits import is_too_large_for_a_guest
from wattbid.viz.dashboard.run import Run
from wattbid.viz.dashboard.shelf import Results, Shelf
from wattbid.viz.dashboard.tasks import Task
from wattbid.viz.dashboard.uploads import Uploads

PAGES = {
    "market": "Market",
    "savings": "Savings",
    "why": "Why this price",
    "cheat": "Try to cheat",
    "incentives": "Incentives",
    "compare": "Compare",
    "microgrids": "Microgrids",
    "data": "Your data",
    "lessons": "Lessons",
    "classroom": "Classroom",
}

_SELLERS_LIE, _BUYERS_LIE = 1.5, 0.8


class Session:
    """`selected` counts participants first and exchange centres after them.

    `choices` holds what is picked on the pages, and `findings` what else they remember.
    `job` makes what the page needs next, such as a replay, and `long_job` goes on beside it.
    An action waits `patience` seconds for a job that it starts; with None, until it is done.
    A guest is a visitor of a public server who has not given the teacher's key.
    """

    def __init__(
        self,
        scenario: Scenario,
        patience: float | None = None,
        shelf: Shelf | None = None,
        access: Access = PRIVATE,
    ) -> None:
        self.access, self.is_guest = access, not access.admits({})
        self._results = Results(shelf)
        self.opening, self.controls = scenario, Controls.of(scenario)
        self.run = Run(scenario, None, lambda *_: None)
        self.selected = self._best_off()
        self.page = "market"
        self.choices: dict[str, Any] = {}
        self.findings: dict[str, Any] = {}
        self.refusal: dict[str, Any] | None = None
        self.notice: str | None = None
        self.fault: str | None = None
        self.job: Job | None = None
        self.long_job: Job | None = None
        self.link_job: Job | None = None  # the latest that opened a link
        self.revision = self.links_opened = 0
        self._patience = patience
        self._step_waits = False
        # What the controls will be once the replay in hand is done.
        self.wanted = self.controls

    def step(self) -> None:
        """While work is in hand, the step waits for it."""
        self._step_waits = self.job is not None
        if self.job or self.fault:
            return
        try:
            self.run.step()
        except InputError as error:
            self.fault = str(error)

    def go_to(self, position: int) -> None:
        """To any step, whether or not it has been run."""
        run, done = self.run, self.run.model.steps_done
        if run.earliest <= position <= done + 1:
            run.show(position)
            if position > done:
                self.step()
        else:
            self.replay(self.wanted, max(position, 1))

    def reset(self) -> None:
        """Back to the opening moment, with the settings kept."""
        self.replay(self.wanted, steps=None)

    def select(self, agent: int) -> None:
        if agent in range(len(self.run.names)):
            self.selected = agent
            self.choices.pop("trade", None)
            self.choices.pop("bid", None)

    def change(self, key: str, value: Any) -> None:
        """Set one control, and show the same moment under the new settings."""
        self._try(key, value, lambda: self.wanted.changed(key, value))

    def amend(self, **settings: Any) -> None:
        """The same for settings that have no control."""
        scenario = load_scenario(self.wanted.scenario, **settings)
        self.replay(replace(self.wanted, scenario=scenario), self.run.position)

    def toggle_lying(self) -> None:
        """Make the selected participant the only liar, or, if it is a liar, make all honest."""
        if self.selected >= len(self.run.town.ids):
            return
        seat, how = self.run.seat(self.selected), self.wanted.liars.strategy
        if isinstance(how, UntrueRatio):
            sells = seat.sells or self.selected >= len(self.run.town.prosumers.ids)
            # A seller can gain only by asking more, and a buyer by bidding less.
            suits = how.ratio > 1 if sells else how.ratio < 1
            ratio = how.ratio if suits else _SELLERS_LIE if sells else _BUYERS_LIE
            how = STRATEGIES.create(how, side="sell" if sells else "buy", ratio=ratio)
        who = "nobody" if self.run.record.may_lie[self.selected] else "agents"
        self._try(
            "who", who, lambda: self.wanted.with_liars(who=who, agents=seat.name, strategy=how)
        )

    def replay(
        self,
        controls: Controls,
        steps: int | None,
        then: Callable[[], object] = lambda: None,
        otherwise: Callable[[InputError], object] | None = None,
    ) -> None:
        """The run is replaced only once the new one stands."""
        earlier = self.refusal

        def work(advance: Listener) -> Run:
            if self.is_guest and is_too_large_for_a_guest(controls.scenario, self.opening):
                raise InputError(self.access.refusal("run so large a town"))
            return Run(controls.scenario, steps, advance)

        def adopt(run: Run) -> None:
            before, self.run, self.controls = self.run, run, controls
            self.fault = None
            if self.refusal is earlier:  # one that came in the meantime still holds
                self.refusal = None
            if run.town.ids != before.town.ids or self.selected >= len(run.names):
                self.select(self._best_off())
            then()

        self.start("Running the town", work, adopt, otherwise, controls)

    def start(
        self,
        label: str,
        work: Callable[[Listener], Any],
        then: Callable[[Any], object],
        otherwise: Callable[[InputError], object] | None = None,
        wanted: Controls | None = None,
    ) -> None:
        """New work takes the place of any that is in hand."""
        self.cancel()
        self.wanted = wanted or self.controls
        refusal = self.access.refusal("run work that takes this long") if self.is_guest else None
        self.job = Job(label, work, then, otherwise or self.tell, refusal)
        self._poll_job(self._patience)

    def found[T](self, task: Task[T]) -> T | None:
        """Its result, if this visitor has it or the teacher has prepared it. Nothing is started."""
        return self._results.found(task)

    def result_of[T](self, task: Task[T], advance: Listener) -> T:
        """Within a job. A guest's stays off the disk, where it could crowd out the teacher's."""
        return self._results.work_out(task, advance, shelve=not self.is_guest)

    def start_long(self, label: str, tasks: Sequence[Task[Any]]) -> None:
        """Each result is kept as it comes, so that what is cut short can be taken up again."""
        if not (left := [task for task in tasks if self.found(task) is None]):
            return
        self.check_key("start long work")

        def work(advance: Listener) -> None:
            for number, task in enumerate(left):
                self.result_of(task, in_part(advance, number, len(left)))

        self.cancel_long()
        self.long_job = Job(label, work, lambda _: None, self.tell)
        self._poll_long_job(self._patience)

    def check_key(self, deed: str) -> None:
        if self.is_guest:
            raise InputError(self.access.refusal(deed))

    def poll(self, patience: float | None = 0) -> None:
        self._poll_job(patience)
        self._poll_long_job(patience)

    def cancel_long(self) -> None:
        if self.long_job:
            self.long_job.cancel()
        self.long_job = None

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
        self.job, self.wanted, self._step_waits = None, self.controls, False
        self.revision += 1

    def uploads(self, purpose: str) -> Uploads:
        if purpose not in self.findings:
            self.findings[purpose] = Uploads()
        uploads: Uploads = self.findings[purpose]
        return uploads

    def tell(self, error: InputError) -> None:
        self.notice = _sentence(str(error))

    def _poll_long_job(self, patience: float | None) -> None:
        if self.long_job and self.long_job.poll(patience):
            self.long_job = None

    def _poll_job(self, patience: float | None) -> None:
        if self.job and self.job.poll(patience):
            waiting = self._step_waits
            self.cancel()
            if waiting:
                self.step()

    def _try(self, key: str, value: Any, new_controls: Callable[[], Controls]) -> None:
        def refuse(error: InputError) -> None:
            own = (error.setting or key).rpartition(".")[2] == key.rpartition(".")[2]
            message = _sentence(error.message if own else str(error))
            self.refusal = {"key": key, "value": value, "message": message}
            self.revision += 1

        try:
            controls = new_controls()
        except InputError as error:
            refuse(error)
            return
        same_day = controls.scenario.start == self.controls.scenario.start
        self.replay(controls, self.run.position if same_day else None, otherwise=refuse)

    def _best_off(self) -> int:
        return int(self.run.shown.utility.argmax())


def _sentence(message: str) -> str:
    """A file's name keeps its spelling."""
    return message if "." in message.split()[0] else message[0].upper() + message[1:]
