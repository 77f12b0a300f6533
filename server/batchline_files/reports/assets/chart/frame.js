// Where times and rows lie on the canvas, and what is under a point.

/** @import { Bar, Place, Scene, Subject } from "./scene.js" */

export const AXIS_HEIGHT = 38;
export const LEAST_ROW_HEIGHT = 24;
const MOST_ROW_HEIGHT = 72;
const BAR_SHARE = 0.72;
const NEAR_PIXELS = 4;
const LETTER_PIXELS = 7;

export class Frame {
  top = AXIS_HEIGHT;

  /**
   * @param {Scene} scene
   * @param {number[]} view The first and the last time shown.
   * @param {{clientWidth: number, clientHeight: number, scrollTop: number}} element
   */
  constructor(scene, [first, last], { clientWidth, clientHeight, scrollTop }) {
    const { rows } = scene;
    this.scene = scene;
    this.first = first;
    this.last = last;
    this.scrollTop = scrollTop;
    this.width = clientWidth;
    this.height = clientHeight;
    const letters = rows.reduce((most, { label }) => Math.max(most, label.length), 0);
    this.left = Math.min(24 + LETTER_PIXELS * letters, Math.round(clientWidth / 3));
    this.timePerPixel = (last - first) / Math.max(1, clientWidth - this.left);
    const even = Math.floor((clientHeight - this.top) / rows.length);
    this.rowHeight = Math.min(Math.max(even, LEAST_ROW_HEIGHT), MOST_ROW_HEIGHT);
    this.fullHeight = Math.max(clientHeight, this.top + rows.length * this.rowHeight);
    this.bottom = Math.min(clientHeight, this.y(rows.length));
  }

  x(time) {
    return this.left + (time - this.first) / this.timePerPixel;
  }

  y(row) {
    return this.top + row * this.rowHeight - this.scrollTop;
  }

  timeAt(x) {
    return this.first + (x - this.left) * this.timePerPixel;
  }

  rowAt(y) {
    return Math.floor((y + this.scrollTop - this.top) / this.rowHeight);
  }

  shows(time) {
    return time >= this.first && time <= this.last;
  }

  /**
   * @param {Place} place
   * @param {number} share Of the row's height.
   * @returns {[x: number, y: number, width: number, height: number]}
   */
  box({ row, start, end }, share = BAR_SHARE) {
    const height = Math.round(this.rowHeight * share);
    const [from, to] = [Math.max(this.x(start), -9), Math.min(this.x(end), this.width + 9)];
    return [from, Math.round(this.y(row) + (this.rowHeight - height) / 2), Math.max(1.5, to - from), height];
  }

  /**
   * @template {Place & {setup?: number}} Item
   * @param {Item[]} items
   */
  visible(items) {
    const [topRow, bottomRow] = [this.rowAt(this.top), this.rowAt(this.height)];
    return items.filter(
      ({ row, start, end, setup = 0 }) =>
        row >= topRow && row <= bottomRow && end >= this.first && start - setup <= this.last,
    );
  }

  /**
   * @param {{x: number, y: number}} point
   * @param {Bar} [selected] Of bars that overlap, it is on top.
   * @returns {Subject | null}
   */
  subjectAt({ x, y }, selected) {
    if (x < this.left || y < this.top) return null;
    const [row, time, near] = [this.rowAt(y), this.timeAt(x), NEAR_PIXELS * this.timePerPixel];
    const within = (reach) => (each) =>
      each.row === row && time >= (each.start ?? each.time) - reach && time <= (each.end ?? each.time) + reach;
    const { bars, dues, levels, downtime, blocked } = this.scene;
    if (selected && within(0)(selected)) return selected;
    return (
      bars.findLast(within(0)) ??
      bars.find(within(near)) ??
      dues.find(within(1.5 * near)) ??
      levels.find(within(0)) ??
      blocked.find(within(0)) ??
      downtime.findLast(within(0)) ??
      null
    );
  }
}
