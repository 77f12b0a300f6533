// Where ticks and rows lie on the canvas, and what is under a point.

const AXIS_HEIGHT = 38;
const ROW_HEIGHTS = [24, 72];
const BAR_SHARE = 0.72;
const NEAR_PIXELS = 4;

export class Frame {
  top = AXIS_HEIGHT;

  constructor(scene, [first, last], { clientWidth, clientHeight, scrollTop }) {
    const { rows } = scene;
    Object.assign(this, { scene, first, last, scrollTop, width: clientWidth, height: clientHeight });
    this.left = 24 + 7 * Math.max(...rows.map(({ label }) => label.length));
    this.ticksPerPixel = (last - first) / Math.max(1, clientWidth - this.left);
    const even = Math.floor((clientHeight - this.top) / rows.length);
    this.rowHeight = Math.min(Math.max(even, ROW_HEIGHTS[0]), ROW_HEIGHTS[1]);
    this.fullHeight = Math.max(clientHeight, this.top + rows.length * this.rowHeight);
    this.bottom = Math.min(clientHeight, this.y(rows.length));
  }

  x(tick) {
    return this.left + (tick - this.first) / this.ticksPerPixel;
  }

  y(row) {
    return this.top + row * this.rowHeight - this.scrollTop;
  }

  tickAt(x) {
    return this.first + (x - this.left) * this.ticksPerPixel;
  }

  rowAt(y) {
    return Math.floor((y + this.scrollTop - this.top) / this.rowHeight);
  }

  // As x, y, width and height. `share` is of the row's height.
  box({ row, start, end }, share = BAR_SHARE) {
    const height = Math.round(this.rowHeight * share);
    const [from, to] = [Math.max(this.x(start), -9), Math.min(this.x(end), this.width + 9)];
    return [from, Math.round(this.y(row) + (this.rowHeight - height) / 2), Math.max(1.5, to - from), height];
  }

  visible(items) {
    const [topRow, bottomRow] = [this.rowAt(this.top), this.rowAt(this.height)];
    return items.filter(
      ({ row, start, end, setup = 0 }) =>
        row >= topRow && row <= bottomRow && end >= this.first && start - setup <= this.last,
    );
  }

  // The finest ruler whose marks are this many pixels apart.
  ruler(pixels) {
    return this.scene.rulers.find(({ step }) => step / this.ticksPerPixel >= pixels) ?? this.scene.rulers.at(-1);
  }

  // A load, a due date or a resource's level. Of loads that overlap, the selected one is on top.
  subjectAt({ x, y }, selected) {
    if (x < this.left || y < this.top) return null;
    const [row, tick, near] = [this.rowAt(y), this.tickAt(x), NEAR_PIXELS * this.ticksPerPixel];
    const within = (reach) => (each) =>
      each?.row === row && tick >= (each.start ?? each.tick) - reach && tick <= (each.end ?? each.tick) + reach;
    const { bars, dues, levels } = this.scene;
    return (
      [...bars, selected].findLast(within(0)) ??
      bars.find(within(near)) ??
      dues.find(within(1.5 * near)) ??
      levels.find(within(0)) ??
      null
    );
  }
}
