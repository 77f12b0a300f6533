// Where the time axis is marked. The axis is in elapsed time, so clock changes bend no bar.

import { DAY, HOUR, MINUTE } from "./clock.js";

/** @import { Clock } from "./clock.js" */

const A_MONDAY = Date.parse("2001-01-01");
const CLOCK_STEPS = [
  ...[1, 5, 15].map((count) => count * 1000),
  ...[1, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 91, 364, 1820, 7280].map((count) => count * DAY),
];
const TICK_STEPS = Array.from({ length: 11 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

/**
 * The shortest round step that is at least this long, and at least a tick.
 * @param {Clock} clock
 */
export function roundStep(clock, least) {
  const steps = clock.dated ? CLOCK_STEPS : TICK_STEPS.map((ticks) => ticks * clock.unit);
  return steps.find((step) => step >= Math.max(least, clock.unit)) ?? least;
}

/**
 * The nearest time that is round on the plant's wall clock, and on a tick.
 * @param {Clock} clock
 */
export function roundTime(clock, time, step) {
  const offset = clock.hasDate(time) ? clock.toWall(time) - time : 0;
  return clock.timeOf(Math.round(clock.tickOf(Math.round((time + offset) / step) * step - offset)));
}

/**
 * The marks from `first` to `last`. A mark's context is its day or year, and is shown only where it changes.
 * @param {Clock} clock
 * @returns {{time: number, label: string, context: string}[]}
 */
export function marksBetween(clock, first, last, step) {
  const multiples = (from, to, anchor) => {
    const start = anchor + Math.ceil((from - anchor) / step) * step;
    return Array.from({ length: Math.floor((to - start) / step) + 1 }, (_, index) => start + index * step);
  };
  if (!clock.hasDate(first) || !clock.hasDate(last)) {
    return multiples(first, last, clock.origin).map((time) => ({ time, label: clock.text(time), context: "" }));
  }
  return multiples(clock.toWall(first), clock.toWall(last), A_MONDAY).flatMap((wall) => {
    const time = clock.fromWall(wall);
    if (step >= DAY) return [{ time, label: clock.day(time), context: clock.stamp(time).slice(0, 4) }];
    // Where a clock change skips a time, an hour's marks would fall on the next hour's.
    return clock.toWall(time) === wall ? [{ time, label: clock.timeOfDay(time), context: clock.day(time) }] : [];
  });
}
