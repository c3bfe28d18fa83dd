// Tables that sort. Only one page of rows is ever in the document, so their length costs little.

const PAGE_ROWS = 15;
const PRINTED_ROWS = 200;

// Returns each text's place in the alphabet, where "item 2" comes before "item 10".
function ranksOf(texts) {
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const ranks = new Map([...new Set(texts)].sort(compare).map((text, rank) => [text, rank]));
  return texts.map((text) => ranks.get(text));
}

const alignment = (column) => ({ className: column.isNumber ? "number" : "" });

// A column has a `title`, and functions of a row: its `cell`, and the number `key` to sort by.
class Table {
  constructor(heading, columns, count, sortedBy) {
    Object.assign(this, { columns, order: range(count), keeps: () => true });
    this.headers = columns.map((column) => {
      const button = element("button", { onclick: () => this.sort(column) }, column.title);
      return element("th", { scope: "col", ...alignment(column) }, button);
    });
    this.body = element("tbody");
    this.place = element("span", { role: "status" });
    this.back = element("button", { onclick: () => this.turn(-1) }, "Previous");
    this.next = element("button", { onclick: () => this.turn(1) }, "Next");
    const head = element("thead", {}, element("tr", {}, ...this.headers));
    const table = element("table", { ariaLabel: heading.textContent }, head, this.body);
    heading.after(
      element("div", { className: "scroller" }, table),
      element("div", { className: "pager" }, this.place, this.back, this.next),
    );
    this.sort(columns.find((column) => column.title === sortedBy));
  }

  // Numbers fall and names rise, until the same column is asked for again. Gaps come last.
  sort(column) {
    this.sign = column === this.column ? -this.sign : column.isNumber ? -1 : 1;
    this.column = column;
    const signed = (key) => (key === null ? Infinity : this.sign * key);
    const keys = range(this.order.length).map((row) => signed(column.key(row)));
    this.order.sort((a, b) => keys[a] - keys[b] || a - b);
    this.headers.forEach((header, at) => {
      if (this.columns[at] !== column) header.removeAttribute("aria-sort");
      else header.setAttribute("aria-sort", this.sign > 0 ? "ascending" : "descending");
    });
    this.filter(this.keeps);
  }

  filter(keeps) {
    Object.assign(this, { keeps, rows: this.order.filter(keeps), first: 0 });
    this.show();
  }

  turn(pages) {
    const first = this.first + pages * PAGE_ROWS;
    if (first >= 0 && first < this.rows.length) this.first = first;
    this.show();
  }

  show(first = this.first, count = PAGE_ROWS) {
    const rows = this.rows.slice(first, first + count);
    const cellsOf = (row) =>
      this.columns.map((column) => element("td", alignment(column), column.cell(row)));
    this.body.replaceChildren(...rows.map((row) => element("tr", {}, ...cellsOf(row))));
    const [end, hidden] = [first + rows.length, this.order.length - this.rows.length];
    const place = rows.length ? `${whole(first + 1)}\u2013${whole(end)} of ${whole(this.rows.length)}` : "None";
    this.place.textContent = hidden ? `${place}; the search or the filter hides ${whole(hidden)}` : place;
    // Not `disabled`, which would drop the keyboard's focus on the last page.
    this.back.setAttribute("aria-disabled", first === 0);
    this.next.setAttribute("aria-disabled", end === this.rows.length);
    this.back.hidden = this.next.hidden = rows.length === this.rows.length;
  }
}

const nameRanks = ranksOf(names);

function edgeTable(heading) {
  const end = (title, ends) => ({
    title,
    cell: (edge) => nameButton(ends[edge]),
    key: (edge) => nameRanks[ends[edge]],
  });
  const bar = (edge) => {
    const fill = element("span", { role: "img", ariaLabel: decimal(sizeOf(edge)) });
    fill.style.width = `${(100 * sizeOf(edge)) / (sizeOf(0) || 1)}%`;
    fill.style.background = graph.colours[edges.weight[edge] > 0 ? "positive" : "negative"];
    return element("span", { className: "bar" }, fill);
  };
  const weight = (edge) => edges.weight[edge];
  const size = (edge) => (weight(edge) === null ? null : sizeOf(edge));
  const columns = [
    end("Variable", edges.source),
    end("Other variable", edges.target),
    { title: "Partial correlation", isNumber: true, cell: (edge) => decimal(weight(edge)), key: weight },
    { title: "Size", isNumber: true, cell: bar, key: size },
  ];
  return new Table(heading, columns, edges.weight.length, "Size");
}

function nodeTable(heading) {
  const columns = [{ title: "Variable", cell: nameButton, key: (node) => nameRanks[node] }];
  if (graph.groups) {
    const ranks = ranksOf(graph.groups);
    const cell = (node) => userText(graph.groups[node]);
    columns.push({ title: "Group", cell, key: (node) => ranks[node] });
  }
  for (const [measure, values] of Object.entries(measures)) {
    const [title, format] = MEASURES[measure];
    const key = (node) => values[node];
    columns.push({ title, isNumber: true, cell: (node) => format(key(node)), key });
  }
  return new Table(heading, columns, names.length, "Strength");
}

function explainMeasures(list) {
  for (const [measure, [title, , meaning]] of Object.entries(MEASURES)) {
    const text = measures[measure] ? meaning : "Left out for so large a network. node_table gives it.";
    list.append(element("div", {}, element("dt", {}, title), element("dd", {}, text)));
  }
}
