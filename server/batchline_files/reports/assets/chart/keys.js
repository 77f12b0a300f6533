// The chart from the keyboard.

import { titleOf } from "./describe.js";
import { lift } from "./ghost.js";
import { roundStep, roundTime } from "./ruler.js";

/**
 * @import { Ghost } from "./ghost.js"
 * @import { Bar } from "./scene.js"
 * @import { Viewport } from "./viewport.js"
 */

export const KEYS = [
  ["Arrows", "Select a load"],
  ["Enter", "Open it"],
  ["Shift + arrows", "Move it; Enter drops it"],
  ["P", "Pin or unpin it"],
  ["Esc", "Let go"],
  ["+ and −", "Zoom"],
  ["Page Up, Page Down", "Earlier, later"],
];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAGES = { PageUp: -0.5, PageDown: 0.5 };
const ZOOMS = { "+": 0.5, "=": 0.5, "-": 2 };
const STEP_PIXELS = 5;

/** @param {Viewport} viewport */
export function enableKeys(viewport) {
  const { canvas, handlers } = viewport;
  /** @type {Ghost | null} */
  let ghost = null;
  const letGo = () => {
    ghost?.cancel();
    ghost = null;
    viewport.explain(null);
  };

  function nudge(bar, [across, down]) {
    ghost ??= lift(viewport, bar);
    if (!ghost) return;
    const { clock } = viewport.scene;
    const step = roundStep(clock, STEP_PIXELS * viewport.frame().timePerPixel);
    const start = across ? roundTime(clock, ghost.start + across * step, step) : ghost.start;
    ghost.moveTo(ghost.row + down, start);
    viewport.reveal(ghost.place);
    ghost.moveTo(ghost.row, start); // the view may have moved under it
    viewport.explain(null);
    viewport.speak(ghost.text);
  }

  function walk(bar, arrow, event) {
    letGo();
    const { bars, clock, now } = viewport.scene;
    const [first, last] = viewport.view;
    const next = bar ? neighbour(bars, bar, arrow) : nearest(bars, now && now > first && now < last ? now : first);
    if (!next) return bar && arrow[0] < 0 && viewport.pan((first - last) / 2);
    viewport.reveal(next);
    handlers.onSelect?.(next, event);
    viewport.explain(next, viewport.pointOf(next));
    viewport.speak([titleOf(next), clock.range(next.start, next.end), next.labels[0], ...next.troubles].join(", "));
  }

  canvas.addEventListener("blur", letGo);
  canvas.addEventListener("pointerdown", letGo);
  canvas.addEventListener("keydown", (event) => {
    if (!viewport.hasScene || event.ctrlKey || event.metaKey || event.altKey) return;
    const { key } = event;
    const [bar, arrow] = [viewport.selected, ARROWS[key]];
    if (arrow && bar && event.shiftKey) nudge(bar, arrow);
    else if (arrow) walk(bar, arrow, event);
    else if (key === "Enter" && ghost) {
      ghost.drop();
      letGo();
    } else if (key === "Enter" && bar) handlers.onOpen?.(bar, event);
    else if (key === "Escape") {
      if (!ghost) handlers.onSelect?.(null, event);
      letGo();
    } else if (key.toLowerCase() === "p" && bar) handlers.onPin?.(bar);
    else if (key in ZOOMS) viewport.zoom(ZOOMS[key]);
    else if (key in PAGES) viewport.pan(PAGES[key] * (viewport.view[1] - viewport.view[0]));
    else return;
    event.preventDefault();
  });
}

/** @type {(bars: Bar[], time: number) => Bar | undefined} */
const nearest = (bars, time) =>
  bars.reduce((best, bar) => (Math.abs(bar.start - time) < Math.abs(best.start - time) ? bar : best), bars[0]);

/**
 * A scene's bars are in order of row and start.
 * @type {(bars: Bar[], bar: Bar, arrow: number[]) => Bar | undefined}
 */
function neighbour(bars, bar, [across, down]) {
  if (across) {
    const next = bars[bars.indexOf(bar) + across];
    return next?.row === bar.row ? next : undefined;
  }
  const beyond = down > 0 ? bars.find(({ row }) => row > bar.row) : bars.findLast(({ row }) => row < bar.row);
  return nearest(
    bars.filter(({ row }) => row === beyond?.row),
    bar.start,
  );
}
