"""Writes the sample reports again: `python reports/rebuild.py`. With `--screenshot`, also docs/report.png."""

from __future__ import annotations

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = {
    "hazard": "netlists/examples/celement/untimed.toml",
    "wire-hazard": "netlists/examples/patterns/mux-wire.toml",
    "conformance": "netlists/examples/latch/swapped.toml",
    "timing": "netlists/examples/celement/timed-late.toml",
    "pass": "netlists/examples/celement/timed.toml",
    "pipeline": "reports/pipeline.toml",
}


def screenshot() -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.goto((ROOT / "reports" / "hazard.html").as_uri())
        bottom = page.evaluate("document.querySelector('.failure').getBoundingClientRect().bottom")
        page.screenshot(path=ROOT / "docs" / "report.png", clip={"x": 0, "y": 0, "width": 1280, "height": bottom + 11})


def main() -> None:
    for name, job in SAMPLES.items():
        # Relative paths keep this machine's folders out of the pages, and one thread gives the same witness each time.
        words = ["check", job, "--threads", "1", "--report", f"reports/{name}.html"]
        run = subprocess.run([sys.executable, "-m", "hazard", *words], cwd=ROOT, stdout=subprocess.DEVNULL, check=False)
        if run.returncode != (name != "pass"):
            sys.exit(f"{job} ended with status {run.returncode}")
    if "--screenshot" in sys.argv:
        screenshot()


if __name__ == "__main__":
    main()
