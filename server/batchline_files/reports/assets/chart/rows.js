// Puts the data on rows: for each plan its name (in a comparison), machines, resources and due dates.

const LONGEST_NAME = 28;
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// Returns a scene: the data, with a `row` on everything that is drawn. The data is left as it is.
export function arrange(data) {
  const rows = [];
  const colours = new Map(data.colours);
  const panels = data.panels.map((panel) => {
    if (panel.name) rows.push({ label: panel.name, heading: true });
    const top = rows.length;
    const onLane = (each) => ({ ...each, row: top + each.lane });
    data.lanes.forEach(({ machine, stage }, index) => {
      rows.push({ label: shortened(machine), ruled: stage !== data.lanes[index - 1]?.stage });
    });
    const levels = panel.resources.flatMap(({ id, levels }, index) => {
      const row = rows.push({ label: shortened(id), ruled: index === 0 }) - 1;
      return levels.map((level) => ({ ...level, row, resource: id }));
    });
    const dueRow = rows.push({ label: "Due dates", ruled: true }) - 1;
    return {
      name: panel.name,
      bars: panel.bars.map((bar, index) => ({ ...onLane(bar), index, colour: colours.get(bar.recipe) })),
      closed: panel.closed.map(onLane),
      downtime: panel.downtime.map(onLane),
      dues: panel.dues.map((due) => ({ ...due, row: dueRow })),
      levels,
    };
  });
  const every = (kind) => panels.flatMap((panel) => panel[kind]);
  return {
    ...data,
    rows,
    panels,
    orders: new Map(data.orders.map((order) => [order.id, order])),
    bars: every("bars").sort((a, b) => a.row - b.row || a.start - b.start),
    closed: every("closed"),
    downtime: every("downtime"),
    dues: every("dues"),
    levels: every("levels"),
  };
}

export const holds = (bar, id) => bar.lots.some(({ order }) => order === id);
export const dueOf = (panel, order) => panel.dues.find((due) => due.orders.some(({ id }) => id === order));

export function extent(bars) {
  return [
    bars.reduce((least, bar) => Math.min(least, bar.start - bar.setup), Infinity),
    bars.reduce((most, bar) => Math.max(most, bar.end), -Infinity),
  ];
}
