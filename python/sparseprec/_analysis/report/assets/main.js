// Joins the controls to the picture, the panel and the tables.

const picture = new Picture(byId("picture"));
const tables = {
  edges: edgeTable(document.querySelector("#edges h2")),
  nodes: nodeTable(document.querySelector("#nodes h2")),
};

function showFocus() {
  byId("panel").replaceChildren(...panelContent());
  picture.refresh();
}

function hover(node) {
  if (node === state.hovered) return;
  state.hovered = node;
  picture.canvas.classList.toggle("pointing", node !== null);
  showFocus();
}

function select(node) {
  Object.assign(state, { selected: node, hovered: null });
  showFocus();
}

function letGo() {
  select(null);
  picture.canvas.focus({ preventScroll: true });
}

function goTo(node) {
  select(node);
  picture.reveal(withNeighbours(node));
  picture.canvas.scrollIntoView({ block: "nearest" });
  document.querySelector("#panel h3").focus({ preventScroll: true });
}

function applyFilters() {
  const least = byId("least").valueAsNumber;
  const firstWeak = edges.weight.findIndex((_, edge) => sizeOf(edge) < least);
  const [total, matches] = [edges.weight.length, findNodes(byId("search").value)];
  Object.assign(state, { matches, edgeCount: firstWeak < 0 ? total : firstWeak });
  const isFound = (node) => !matches || matches.has(node);
  tables.nodes.filter(isFound);
  const touchesFound = (edge) => isFound(edges.source[edge]) || isFound(edges.target[edge]);
  tables.edges.filter((edge) => edge < state.edgeCount && touchesFound(edge));

  const limit = least.toFixed(Math.max(2, -Math.round(Math.log10(byId("least").step))));
  const all = counted(total, "edge");
  const undrawn = names.length - picture.drawn.length;
  byId("least-value").textContent = limit;
  byId("showing").textContent =
    (state.edgeCount < total
      ? `Showing ${whole(state.edgeCount)} of ${all}: those of size ${limit} or more.`
      : `Showing ${all}.`) +
    (matches ? ` The search finds ${counted(matches.size, "variable")}.` : "") +
    (undrawn ? ` Not drawn: ${counted(undrawn, "variable")} with no edge.` : "");
  showFocus();
}

async function copyMethods() {
  getSelection().selectAllChildren(byId("paragraph"));
  try {
    await navigator.clipboard.writeText(byId("paragraph").textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    byId("copied").textContent = "Selected. Press Ctrl+C to copy it.";
  }
}

// Paper has no buttons, so it gets longer tables and all that is folded away.
function prepareForPrint() {
  const closed = [...document.querySelectorAll("details:not([open])")];
  const setUp = (isPrint) => {
    for (const details of closed) details.open = isPrint;
    for (const table of Object.values(tables)) isPrint ? table.show(0, PRINTED_ROWS) : table.show();
    picture.sharpen(isPrint ? Math.max(devicePixelRatio, 2.5) : devicePixelRatio);
  };
  setUp(true);
  addEventListener("afterprint", () => setUp(false), { once: true });
}

// The slider has from 30 to 300 steps, each a power of ten.
const step = 10 ** Math.floor(Math.log10((sizeOf(0) || 1) / 30));
Object.assign(byId("least"), { step: step.toPrecision(1), max: sizeOf(0), disabled: !sizeOf(0) });
byId("least").oninput = applyFilters;
byId("search").oninput = () => {
  state.selected = null;
  applyFilters();
  picture.reveal(state.matches ?? []);
};
byId("search").onkeydown = (event) => {
  if (event.key !== "Enter" || event.isComposing || !state.matches?.size) return;
  goTo(state.matches.values().next().value);
};
byId("copy").onclick = copyMethods;
byId("panel").onkeydown = (event) => {
  if (event.key === "Escape") letGo();
};
addEventListener("click", ({ target }) => {
  const node = target.closest?.("button.name")?.dataset.node;
  if (node !== undefined) goTo(Number(node));
  if (target.closest?.(".close")) letGo();
});
addEventListener("beforeprint", prepareForPrint);
addEventListener("resize", () => matchMedia("print").matches || picture.resize());

listenToGestures(picture, { hover, select });
fillLegend(byId("legend"));
explainMeasures(byId("meanings"));
applyFilters();
