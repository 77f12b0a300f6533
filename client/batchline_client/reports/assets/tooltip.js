// What the pointer is on: a batch, a run of batches, or a due date.

const MOST_LINES = 12;

function shortTable(headings, lines) {
  const more = lines.length - MOST_LINES;
  const rest = more > 0 ? [element("p", `and ${number(more)} more`)] : [];
  return [table(headings, lines.slice(0, MOST_LINES)), ...rest];
}

function describeBatch(bar) {
  const { machine, capacity } = data.lanes[bar.lane];
  const [start, end, length, setup] = bar.when;
  if (bar.count > 1) {
    return [
      element("h3", machine),
      element("p", `${number(bar.count)} batches, ${start} to ${end}. Click to zoom in.`),
    ];
  }
  const lots = bar.lots.map(([id, , quantity]) => [id, orders.get(id).item, number(quantity)]);
  return [
    element("h3", `${machine} · ${bar.recipe}${bar.fixed ? " · fixed" : ""}`),
    element("p", `${start} to ${end}`),
    element("p", `Runs for ${length}${bar.setup ? `, after a setup of ${setup}` : ""}`),
    element("p", `${Math.round(100 * fill(bar))}% full: ${number(bar.load)} of ${number(capacity)}`),
    ...shortTable(["Order", "Item", "Parts"], lots),
    ...bar.troubles.slice(0, MOST_LINES).map((trouble) => element("p", trouble, "bad")),
  ];
}

const punctuality = ({ late }) => (late ? element("span", `late by ${late}`, "bad") : "on time");

function describeDue(due) {
  const lateFirst = [...due.orders].sort((a, b) => Boolean(b.late) - Boolean(a.late));
  const lines = lateFirst.map((each) => [each.id, orders.get(each.id).item, punctuality(each)]);
  return [element("h3", `Due at ${due.when}`), ...shortTable(["Order", "Item", ""], lines)];
}

function showTooltip(subject, pointer) {
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(...(subject.lots ? describeBatch(subject) : describeDue(subject)));
  Object.assign(tooltip.style, { left: 0, top: 0 });
  tooltip.hidden = false;
  const beside = (at, size, room) => Math.max(0, at + size + 28 < room ? at + 14 : at - size - 14);
  tooltip.style.left = `${beside(pointer.clientX, tooltip.offsetWidth, innerWidth)}px`;
  tooltip.style.top = `${beside(pointer.clientY, tooltip.offsetHeight, innerHeight)}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}
