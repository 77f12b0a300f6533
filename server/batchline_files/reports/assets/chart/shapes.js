// Boxes for Plotly. A view is { first, last, ticksPerPixel, order, recipe }.

export const BAR_HEIGHT = 0.74;

export const inView = (view, start, end) => end >= view.first && start <= view.last;
export const visible = (items, view) => items.filter(({ start, end }) => inView(view, start, end));

// A trace with a bar for each item.
export function boxes(items, view, style) {
  return {
    type: "bar",
    orientation: "h",
    base: items.map((item) => item.start),
    x: items.map((item) => Math.max(item.end - item.start, view.ticksPerPixel)),
    y: items.map((item) => item.row),
    width: BAR_HEIGHT,
    hoverinfo: "skip",
    ...style,
  };
}

// Any number of boxes as one shape, which is quick to draw but cannot be pointed at.
// `share` says how much of the height an item fills, from the bottom.
export function sketch(items, view, { colour, height, leastPixels, opacity = 1, share = () => 1 }) {
  const box = (item) => {
    const right = Math.max(item.end, item.start + leastPixels * view.ticksPerPixel);
    const bottom = item.row + height / 2;
    return `M${item.start},${bottom - height * share(item)}H${right}V${bottom}H${item.start}Z`;
  };
  const style = { fillcolor: colour, fillrule: "nonzero", opacity, line: { width: 0 } };
  return items.length ? [{ type: "path", path: items.map(box).join(""), layer: "below", ...style }] : [];
}
