"""What header.vue shows."""

from wattbid._settings import name_in_words
from wattbid.results.statement import headlines, share
from wattbid.viz.dashboard.pages.own_data.reading import Read
from wattbid.viz.dashboard.pages.parts import View
from wattbid.viz.dashboard.session import PAGES, Session


def header(session: Session) -> View:
    run, job = session.run, session.job or session.long_job
    summary, now = run.now.summary, run.model.times[run.position - 1]
    cash, real, fee, trade, own = headlines(summary)
    without = f"{share(summary['baseline_self_sufficiency'])} with no market"
    figures = [[*cash, f"{real.value} really saved"], [*fee, ""], [*trade, ""], [*own, without]]
    if (wait := summary["wait_seconds"]) is not None:
        figures.append(["Mean wait", f"{wait:,.0f} s", "From a shortfall to its trade", ""])
    return {
        "pages": list(PAGES.items()),
        "page": session.page,
        "clock": f"{now:%H:%M}",
        "day": f"{now:%a} {now.day} {now:%B %Y}",
        "step": run.position,
        "earliest": run.earliest,
        "latest": run.model.steps_done,
        "steps": len(run.model.times),
        "figures": figures,
        "fault": session.fault,
        "notice": session.notice,
        "job": job and {"label": job.label, "share": job.share},
        "waits": bool(session.job),
        "remark": _remark(session),
    }


def _remark(session: Session) -> str | None:
    """In place of the figures, where they would stand above the results of other files."""
    found, scenario = session.findings.get("community"), session.controls.scenario
    if session.page != "data" or not isinstance(found, Read) or found.scenario == scenario:
        return None
    return (
        f"The clock and the settings belong to the run on the other pages, "
        f"{name_in_words(scenario)}. They do not apply to the results below."
    )
