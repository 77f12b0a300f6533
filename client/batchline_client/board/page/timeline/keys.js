// The chart from the keyboard.

import { speak } from "../dom.js";
import { isEditable, loads, machineOf, named, selectedLoad, store, tryTo, update } from "../store.js";
import { canMove, explainStuck, Ghost } from "./ghost.js";

export const KEYS = [
  ["Arrows", "Select a load"],
  ["Shift + arrows", "Move it; Enter drops it"],
  ["P", "Pin or unpin it"],
  ["Esc", "Let go"],
  ["+ and −", "Zoom"],
  ["Ctrl + Z, Y, S", "Undo, redo, save"],
];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEP_PIXELS = 5;

export function enableKeys(timeline) {
  let ghost = null;
  const letGo = () => {
    ghost?.cancel();
    ghost = null;
  };

  function nudge(load, [across, down]) {
    if (!canMove(load)) return explainStuck();
    ghost ??= new Ghost(timeline, load);
    const start = ghost.start + across * Math.max(1, timeline.frame().ruler(STEP_PIXELS).step);
    ghost.moveTo(ghost.lane + down, start);
    timeline.reveal(ghost.place);
    ghost.moveTo(ghost.lane, start);
    speak(ghost.text);
  }

  function walk(load, arrow) {
    letGo();
    const next = load ? neighbour(load, arrow) : nearest(loads(), timeline.view[0]);
    if (!next) return;
    update({ selected: next.index });
    timeline.reveal(next);
    speak(`${machineOf(next)}, ${store.clock.range(next.start, next.end)}, ${next.labels[0] ?? ""}`);
  }

  timeline.canvas.addEventListener("blur", letGo);
  timeline.canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [load, arrow, key] = [selectedLoad(), ARROWS[event.key], event.key.toLowerCase()];
    if (arrow && load && event.shiftKey) nudge(load, arrow);
    else if (arrow) walk(load, arrow);
    else if (key === "enter" && ghost) {
      ghost.drop();
      letGo();
    } else if (key === "escape" && ghost) letGo();
    else if (key === "escape") update({ selected: null, order: null });
    else if (key === "p" && load && isEditable()) tryTo("pin", named(load));
    else if ("+=-".includes(key)) timeline.zoom(key === "-" ? 2 : 0.5);
    else return;
    event.preventDefault();
  });
}

const nearest = (some, tick) =>
  some.reduce((best, load) => (Math.abs(load.start - tick) < Math.abs(best.start - tick) ? load : best), some[0]);

function neighbour(load, [across, down]) {
  if (across) {
    const lane = loads()
      .filter((other) => other.lane === load.lane)
      .sort((a, b) => a.start - b.start);
    return lane[lane.indexOf(load) + across];
  }
  const beyond = loads().filter((other) => (other.lane - load.lane) * down > 0);
  const steps = beyond.reduce((least, other) => Math.min(least, Math.abs(other.lane - load.lane)), Infinity);
  return nearest(
    beyond.filter((other) => other.lane === load.lane + steps * down),
    load.start,
  );
}
