"""Time the planning board in headless Chromium: opening, dragging, and the verdict on a drop.

    python benchmarks/board.py [SHOP_OF_200 SHOP_OF_1000]

Without files it generates two plants. Each is opened with the heuristic's plan.
"""

import argparse
import statistics
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import psutil
from playwright.sync_api import Browser

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import batchline_files as files
from benchmarks.generated_plants import generate_plant
from tests.support.answers import solved
from tests.support.boards import board_command, centre_of
from tests.support.browser import chromium
from tests.support.builders import instance_from
from tests.support.servers import wait_for

VERDICT_SECONDS = 0.3  # for the smaller shop
OPEN_SECONDS = 3.0  # for the larger
FRAME_SECONDS = 2.1 / 60  # while dragging in the larger, 19 frames in 20 skip one at most
DROPS = 9

PAINTED = """async () => {
  const { timeline } = await import("/views/plan.js");
  do await new Promise(requestAnimationFrame); while (!timeline.scene);
  await new Promise(requestAnimationFrame);
}"""
SETTLED = "import('/store.js').then(({ store }) => store.picture.revision === store.state.revision)"
IN_VIEW = """import("/views/plan.js").then(({ timeline }) =>
  timeline.frame().visible(timeline.scene.bars).flatMap((bar) => (bar.fixed ? [] : bar.index)))"""
# Notes each frame until the pointer is lifted, and the time from then until the verdict is painted.
WATCH = """() => {
  const frames = [];
  let lifted;
  const note = (time) => lifted ?? (frames.push(time), requestAnimationFrame(note));
  requestAnimationFrame(note);
  addEventListener("pointerup", (up) => (lifted = up.timeStamp), { once: true, capture: true });
  window.watched = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve([frames, performance.now() - lifted])));
    });
    observer.observe(document.getElementById("outcome"), { childList: true });
  });
}"""


def measure(browser: Browser, plant: Path, folder: Path) -> dict[str, float]:
    instance = files.read_instance(plant)
    answer = solved(instance)
    files.write_answer(folder / "plan.json", answer)
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    began = time.perf_counter()
    with board_command(folder, plant, "--plan", "plan.json", "--fresh") as board:
        page.goto(board.address)
        page.evaluate(PAINTED)
        opened = time.perf_counter() - began
        worked = sum(psutil.Process(board.process.pid).cpu_times()[:2])
        in_view, gaps, verdicts = page.evaluate(IN_VIEW), [], []
        for load in in_view[:: max(1, len(in_view) // DROPS)][:DROPS]:
            x, y = centre_of(page, load)
            page.mouse.move(x, y)
            page.mouse.down()
            page.evaluate(WATCH)
            page.mouse.move(x + (90 if x < 600 else -90), y, steps=30)
            page.mouse.up()
            frames, waited = page.evaluate("window.watched")
            gaps += [(b - a) / 1000 for a, b in pairwise(frames)]
            verdicts.append(waited / 1000)
            wait_for(lambda: page.evaluate(SETTLED), "the chart")
        page.close()
    result = {
        "open": opened,
        "verdict": statistics.median(verdicts),
        "frame": statistics.quantiles(gaps, n=20)[-1],
    }
    print(f"{plant.name}: {len(instance.orders)} orders, {len(answer.schedule.batches)} loads")
    print(f"  from the command to the chart  {opened:.2f} s (its processor time {worked:.2f})")
    print(f"  from a drop to its verdict     {result['verdict']:.2f} s (worst {max(verdicts):.2f})")
    print(f"  a frame while dragging         {1000 * result['frame']:.0f} ms (95th percentile)")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shops", type=Path, nargs="*", help="a smaller and a larger instance")
    shops = [path.resolve() for path in parser.parse_args().shops]
    if len(shops) not in (0, 2):
        parser.error("give two files, or none")
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        for orders in () if shops else (200, 1000):
            shops.append(Path(name, f"generated-{orders}.json"))
            files.write_instance(instance_from(generate_plant(orders)), shops[-1])
        smaller, larger = (measure(browser, shop, Path(name)) for shop in shops)
    targets = {
        f"a verdict within {VERDICT_SECONDS} s": smaller["verdict"] <= VERDICT_SECONDS,
        f"open within {OPEN_SECONDS:g} s": larger["open"] <= OPEN_SECONDS,
        "smooth dragging": larger["frame"] <= FRAME_SECONDS,
    }
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED':6} {target}")
    sys.exit(not all(targets.values()))


if __name__ == "__main__":
    main()
