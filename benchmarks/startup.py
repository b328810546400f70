"""From the command to the help text, and to the dashboard's first picture."""

import shutil
import subprocess
import sys
from functools import partial
from statistics import median
from time import perf_counter

from dashboard import serving
from playwright.sync_api import Browser, sync_playwright
from timing import finish, print_header, print_row

from wattbid.experiments.stopwatch import median_seconds

PAINTED = """() => {
    const map = document.querySelector(".wb-map canvas");
    if (!map?.width) return false;
    return map.getContext("2d").getImageData(0, 0, map.width, map.height).data.some(Boolean);
}"""


def first_picture(browser: Browser) -> float:
    """The browser is open already, with an empty cache."""
    with browser.new_page() as page:
        started = perf_counter()
        with serving() as url:
            page.goto(url)
            page.wait_for_function(PAINTED)
            return perf_counter() - started


if __name__ == "__main__":
    command = sys.executable, "-m", "wattbid", "--help"
    [helped] = median_seconds(partial(subprocess.check_output, command))
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        drawn = median(first_picture(chromium) for _ in range(3))
    print_header("From the command to", "Time", "Target")
    print_row("`wattbid --help`", f"{helped:.2f} s", "0.5 s")
    print_row("The dashboard's first picture", f"{drawn:.1f} s", "8 s")
    finish(helped < 0.5, drawn < 8)
