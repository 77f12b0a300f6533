// The chart's rows: for each plan its name (in a comparison), its machines and its due dates.

const LONGEST_NAME = 28;
const rows = [];

for (const panel of data.panels) {
  if (panel.name) rows.push({ label: panel.name, heading: true });
  panel.top = rows.length;
  data.lanes.forEach(({ machine, stage }, index) => {
    const name = machine.length > LONGEST_NAME ? `${machine.slice(0, LONGEST_NAME - 1)}…` : machine;
    rows.push({ label: name, ruled: stage !== data.lanes[index - 1]?.stage });
  });
  panel.dueRow = rows.length;
  rows.push({ label: "Due dates", ruled: true });
  for (const each of [...panel.bars, ...panel.closed]) each.row = panel.top + each.lane;
  for (const due of panel.dues) due.row = panel.dueRow;
}

const everyBar = data.panels.flatMap((panel) => panel.bars);
everyBar.sort((a, b) => a.row - b.row || a.start - b.start);
const everyClosure = data.panels.flatMap((panel) => panel.closed);
const everyDue = data.panels.flatMap((panel) => panel.dues);

const holds = (bar, order) => bar.lots.some(([id]) => id === order);
const dueOf = (panel, order) => panel.dues.find((due) => due.orders.some(({ id }) => id === order));
