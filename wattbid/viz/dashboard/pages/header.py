"""What header.vue shows."""

from wattbid.results.summary import summarise
from wattbid.viz.dashboard.pages.parts import View
from wattbid.viz.dashboard.session import PAGES, Session


def header(session: Session) -> View:
    run, job = session.run, session.job
    summary, now = summarise(run.record), run.model.times[run.position - 1]
    index, wait, sufficiency = (
        summary[key] for key in ("jain_index", "wait_seconds", "self_sufficiency")
    )
    figures = [
        ["Local trade", f"{summary['local_kwh']:,.0f} kWh", "Delivered by local sellers so far"],
        ["Savings", f"{summary['savings']:,.0f} ct", "Against the same town with no market"],
        ["Self-sufficiency", f"{sufficiency or 0:.0%}", "Load met without the grid"],
        ["Jain's index", f"{index:.2f}" if index else "–", "1: all sellers have won equally often"],
    ]
    if wait is not None:
        figures.append(["Mean wait", f"{wait:,.0f} s", "From a shortfall to its trade"])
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
    }
