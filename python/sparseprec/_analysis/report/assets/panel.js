// The panel beside the picture: one variable, the matches of a search, or the strongest variables.

const MOST_LISTED = 100;
const STRONGEST_LISTED = 12;

const note = (...texts) => element("p", { className: "note" }, ...texts);
const listRow = (label, value) => element("li", {}, label, element("span", {}, value));
const withStrength = (node) => listRow(nameButton(node), decimal(measures.strength[node]));

function listOf(items, rowOf) {
  const list = element("ul", {}, ...items.slice(0, MOST_LISTED).map(rowOf));
  const more = items.length - MOST_LISTED;
  return more > 0 ? [list, note(`${whole(more)} more are in the tables, through the search.`)] : [list];
}

function aboutNode(node) {
  const own = shownEdgesAt(node);
  const hidden = edgesAt[node].length - own.length;
  const facts = Object.entries(measures).map(([measure, values]) => {
    const [title, format] = MEASURES[measure];
    return listRow(title, format(values[node]));
  });
  if (graph.groups) facts.unshift(listRow("Group", userText(graph.groups[node])));
  const close = element("button", { className: "close", ariaLabel: "Let go of this variable" }, "\u00d7");
  close.hidden = node !== state.selected;
  return [
    close,
    element("h3", { tabIndex: -1 }, userText(names[node])),
    element("ul", {}, ...facts),
    element("h4", {}, edgesAt[node].length ? "Partial correlations" : "It has no edge"),
    ...listOf(own, (edge) => listRow(nameButton(otherEnd(edge, node)), decimal(edges.weight[edge]))),
    ...(hidden ? [note(`The filter hides ${counted(hidden, "weaker edge")}.`)] : []),
  ];
}

function panelContent() {
  const node = state.hovered ?? state.selected;
  if (node !== null) return aboutNode(node);
  if (state.matches) {
    const count = state.matches.size;
    const heading = element("h3", {}, count ? `${counted(count, "variable")} found` : "No variable found");
    const hint = count ? [note("With their strength. Enter shows the first.")] : [];
    return [heading, ...hint, ...listOf([...state.matches], withStrength)];
  }
  const strongest = byStrength.slice(0, STRONGEST_LISTED).filter((at) => measures.degree[at]);
  if (!strongest.length) return [element("h3", {}, "No edges"), note("No two variables are connected.")];
  return [
    element("h3", {}, "Most strongly connected"),
    note("By the summed size of their edges. Point at a node or choose a name to see more."),
    ...listOf(strongest, withStrength),
  ];
}
