// What is written on a batch. A view needs only { order, ticksPerPixel }.

const LETTER_PIXELS = 6.8;

export const pixels = (bar, view) => (bar.end - bar.start) / view.ticksPerPixel;

// The longest label that fits. While an order is followed, only its parts are counted.
export function labelOf(bar, view) {
  const parts = bar.lots.flatMap(({ order, quantity }) => (order === view.order ? [quantity] : [])).join(" + ");
  const labels = parts ? [`${view.order} ×${parts}`, `×${parts}`] : bar.labels;
  return labels.find((text) => text.length * LETTER_PIXELS + 4 < pixels(bar, view)) ?? "";
}
