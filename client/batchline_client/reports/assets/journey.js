// One order's way through the stages.

const MOST_LINKS = 300;

// The order's lots in one plan, as a list for each step, by start.
function stepsOf(panel, order) {
  const steps = [];
  for (const bar of panel.bars) {
    for (const [id, step, quantity] of bar.lots) {
      if (id === order) (steps[step] ??= []).push({ bar, step, quantity });
    }
  }
  return steps.filter(Boolean).map((lots) => lots.sort((a, b) => a.bar.start - b.bar.start));
}

// The pairs of batches between which parts move, first in, first out.
function handovers(leaving, entering) {
  const sources = [...leaving].sort((a, b) => a.bar.end - b.bar.end);
  const pairs = [];
  let [from, to, sent, received] = [0, 0, 0, 0];
  while (from < sources.length && to < entering.length) {
    pairs.push([sources[from].bar, entering[to].bar]);
    const surplus = sent + sources[from].quantity - (received + entering[to].quantity);
    if (surplus <= 0) sent += sources[from++].quantity;
    if (surplus >= 0) received += entering[to++].quantity;
  }
  return pairs;
}

function linkTrace(view) {
  const pairs = data.panels
    .map((panel) => stepsOf(panel, view.order))
    .flatMap((steps) => steps.slice(1).flatMap((lots, index) => handovers(steps[index], lots)))
    .filter(([from, to]) => inView(view, Math.min(from.end, to.start), Math.max(from.end, to.start)));
  const links = pairs.length > MOST_LINKS ? [] : pairs;
  return {
    type: "scatter",
    mode: "lines",
    name: "links",
    x: links.flatMap(([from, to]) => [from.end, to.start, null]),
    y: links.flatMap(([from, to]) => [from.row, to.row, null]),
    line: { color: ink.picked, width: 1.5 },
    hoverinfo: "skip",
  };
}

// Upright lines at `now`, and at the picked order's release and due date.
function milestones(view) {
  const due = dueOf(data.panels[0], view.order);
  const release = orders.get(view.order)?.release;
  return [
    { tick: data.now, text: "now", colour: ink.faint, shown: data.now !== 0 },
    { tick: release, text: "release", colour: ink.picked, shown: release > data.now },
    { tick: due?.tick, text: "due", colour: ink.picked, shown: due },
  ].filter(({ tick, shown }) => shown && inView(view, tick, tick));
}

function describeJourney(panel, id) {
  const { item, quantity } = orders.get(id);
  const title = element("h3", `${panel.name && `${panel.name}: `}${id}`);
  const due = dueOf(panel, id);
  if (!due) return element("div", [title, element("p", "No batch holds this order.", "bad")]);
  const outcome = due.orders.find((order) => order.id === id);
  const lines = stepsOf(panel, id).flat().map(({ bar, quantity }) => {
    const { stage, machine } = data.lanes[bar.lane];
    const others = [...new Set(bar.lots.map(([order]) => order))].filter((order) => order !== id);
    const shared = element("div", others.join(", "), "wrapped");
    return [stage, machine, bar.when[0], bar.when[1], number(quantity), shared];
  });
  const facts = `${number(quantity)} × ${item}, due at ${due.when}, `;
  return element("div", [
    title,
    element("p", [facts, punctuality(outcome), `. ${outcome.reason}`]),
    element("div", table(["Stage", "Machine", "Start", "End", "Parts", "Shares with"], lines), "scroll"),
  ]);
}

function showJourney(id) {
  const journeys = id === null ? [] : data.panels.map((panel) => describeJourney(panel, id));
  byId("journey").replaceChildren(...journeys);
}
