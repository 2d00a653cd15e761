// Making elements. Whatever is shown goes in as text, never as markup.

const ROWS_IN_SIGHT = 8; // A longer table may scroll, so it says how long it is.

export const byId = (id) => document.getElementById(id);

export function element(tag, children = [], properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[children].flat());
  return made;
}

export const button = (label, onclick) => element("button", label, { type: "button", onclick });
export const broken = (text) => element("strong", text, { className: "broken" });

// A column is left out if all its cells are undefined.
export function showTable(id, items, cells) {
  const columns = Object.entries(cells)
    .map(([heading, cell]) => [heading, items.map(cell)])
    .filter(([, column]) => column.some((cell) => cell !== undefined));
  const frame = byId(id).closest(".table");
  frame.hidden = !items.length;
  if (items.length > ROWS_IN_SIGHT) frame.firstElementChild.dataset.rows = items.length;
  else delete frame.firstElementChild.dataset.rows;
  byId(id).replaceChildren(
    element("thead", element("tr", columns.map(([heading]) => element("th", heading)))),
    element("tbody", items.map((_, i) => element("tr", columns.map(([, column]) => element("td", column[i] ?? ""))))),
  );
}
