// Text for the page and for Plotly. No id is ever read as markup.

// Plotly reads its labels as a subset of HTML.
export const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
export const number = (value) => value.toLocaleString("en", { useGrouping: "min2" });

// Strings become text nodes.
export function element(tag, children, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  for (const child of [children].flat()) node.append(child);
  return node;
}

export function table(headings, rows) {
  const row = (tag, cells) => element("tr", cells.map((cell) => element(tag, cell)));
  return element("table", [row("th", headings), ...rows.map((cells) => row("td", cells))]);
}

export const punctuality = ({ late }) => (late ? element("span", `late by ${late}`, "bad") : "on time");
