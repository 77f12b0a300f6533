// The page joins its scripts into one module, so each sees the names of the others.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const ink = data.ink;
const orders = new Map(data.orders.map((order) => [order.id, order]));

const PLOT_CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
const PLOT_FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: ink.text };

// Plotly reads its labels as a subset of HTML.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const number = (value) => value.toLocaleString("en", { useGrouping: "min2" });

// Strings become text nodes, so no id is ever read as markup.
function element(tag, children, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  for (const child of [children].flat()) node.append(child);
  return node;
}

function table(headings, rows) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return element("table", [row("th", headings), ...rows.map((cells) => row("td", cells))]);
}

function extent(bars) {
  return [
    bars.reduce((least, bar) => Math.min(least, bar.start - bar.setup), Infinity),
    bars.reduce((most, bar) => Math.max(most, bar.end), -Infinity),
  ];
}
