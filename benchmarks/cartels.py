"""`collusion` in a town and with learners, as whole commands."""

from pathlib import Path

from incentives import timed
from timing import finish, print_header, print_row

TOWN_SECONDS, LEARNING_SECONDS = 60, 180
DUOPOLY = Path(__file__).parent.parent / "examples" / "duopoly.csv"

if __name__ == "__main__":
    met = []
    print_header("`collusion`", "Mechanism", "Seconds", "Target")
    for what, arguments, target in (
        ("The generators on a day of `rural3`", ["--group", "generators"], TOWN_SECONDS),
        (
            "50 runs of two learners, and 50 that ignore the future",
            ["--group", "sellers", "--book", str(DUOPOLY), "--learn"],
            LEARNING_SECONDS,
        ),
    ):
        for name in "uniform", "vcg-double":
            seconds, _ = timed("collusion", name, *arguments)
            print_row(what, f"`{name}`", f"{seconds:.0f}", target)
            met.append(seconds < target)
    finish(*met)
