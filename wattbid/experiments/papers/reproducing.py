"""Running the papers' experiments."""

from collections.abc import Callable
from dataclasses import replace

from wattbid._arrays import random_stream
from wattbid.api import _seeded
from wattbid.errors import InputError, unknown_name
from wattbid.experiments.papers import (
    ikica,
    li,
    pankiraj_ama,
    pankiraj_cma,
    pankiraj_pma,
    park2017,
    park2018,
    zhang,
)
from wattbid.experiments.papers.exhibit import Exhibit, Experiment, Lab

PAPERS: dict[str, tuple[Experiment, ...]] = {
    "park2018": park2018.EXPERIMENTS,
    "pankiraj2019": pankiraj_pma.EXPERIMENTS + pankiraj_cma.EXPERIMENTS + pankiraj_ama.EXPERIMENTS,
    "park2017": park2017.EXPERIMENTS,
    "zhang2014": zhang.EXPERIMENTS,
    "li-jayaweera": li.EXPERIMENTS,
    "ikica": ikica.EXPERIMENTS,
}


def reproduce(
    paper: str | None = None,
    /,
    *,
    quick: bool = False,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> list[Exhibit]:
    """Repeat the experiments of the five papers, and set bots beside people.

    Args:
        paper: "park2018", "pankiraj2019", "park2017", "zhang2014", "li-jayaweera", or "ikica"
            for the people. The default is all.
        quick: Whether to average over fewer draws.
        seed: Decides every draw.
        progress: Called with the experiments done and the experiments in all.

    Returns:
        An `Exhibit` for each figure and table.
    """
    _seeded(seed)
    plan = [(name, experiment) for name in choose_papers(paper) for experiment in PAPERS[name]]
    exhibits = []
    for done, (name, experiment) in enumerate(plan, 1):
        lab = Lab(random_stream(seed, f"{experiment.__module__} {experiment.__name__}"), quick)
        exhibits += [replace(each, paper=name) for each in experiment(lab)]
        if progress:
            progress(done, len(plan))
    return exhibits


def choose_papers(paper: str | None) -> list[str]:
    """The start of a name is enough, if only one paper has it."""
    if paper is None:
        return list(PAPERS)
    typed = paper.strip().lower()
    fitting = [name for name in PAPERS if name.startswith(typed) or typed.startswith(f"{name}-")]
    if len(fitting) != 1:
        raise InputError(unknown_name("paper", paper, PAPERS))
    return fitting
