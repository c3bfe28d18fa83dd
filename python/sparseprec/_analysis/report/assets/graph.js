"use strict";
// The data, what the reader has chosen to see, and how values become text.

const byId = (id) => document.getElementById(id);
const graph = JSON.parse(byId("data").textContent);
const { names, edges, measures } = graph;
const range = (count) => Array.from({ length: count }, (_, at) => at);
const sizeOf = (edge) => Math.abs(edges.weight[edge] ?? 0);
const otherEnd = (edge, node) => edges.source[edge] + edges.target[edge] - node;
const byStrength = range(names.length).sort((a, b) => measures.strength[b] - measures.strength[a]);

// Each node's edges, strongest first, as all edges are.
const edgesAt = names.map(() => []);
edges.source.forEach((source, edge) => {
  edgesAt[source].push(edge);
  edgesAt[edges.target[edge]].push(edge);
});

const state = {
  // The edges before this index are strong enough to show.
  edgeCount: edges.weight.length,
  // A set of nodes, or null when nothing is searched for.
  matches: null,
  selected: null,
  hovered: null,
};
const shownEdgesAt = (node) => edgesAt[node].filter((edge) => edge < state.edgeCount);
const withNeighbours = (node) => new Set([node, ...shownEdgesAt(node).map((edge) => otherEnd(edge, node))]);

const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const foldedNames = names.map(folded);
const foldedGroups = graph.groups?.map(folded) ?? measures.module.map((at) => `module ${at}`);

// Returns the nodes that match: those of that very name, then the strongest first.
function findNodes(text) {
  const wanted = folded(text.trim());
  if (!wanted) return null;
  const inGroup = (node) =>
    graph.groups ? foldedGroups[node].startsWith(wanted) : foldedGroups[node] === wanted;
  const exact = byStrength.filter((node) => foldedNames[node] === wanted);
  const others = byStrength.filter((node) => foldedNames[node].includes(wanted) || inGroup(node));
  return new Set([...exact, ...others]);
}

const whole = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function decimal(value) {
  if (value === null) return "undefined";
  const isTiny = value !== 0 && Math.abs(value) < 0.0005;
  return (isTiny ? value.toExponential(1) : value.toFixed(3)).replace(/^-/, "\u2212");
}

const MEASURES = {
  degree: ["Degree", whole, "The number of edges."],
  strength: ["Strength", decimal, "The sum of the sizes of the edges' partial correlations."],
  expected_influence: ["Expected influence", decimal, "The same sum, with their signs."],
  bridge_strength: [
    "Bridge strength",
    decimal,
    `The strength of the edges to other ${graph.groups ? "groups" : "modules"}.`,
  ],
  betweenness: [
    "Betweenness",
    whole,
    "The shortest paths through the variable, in both directions. A strong edge is a short one.",
  ],
  closeness: [
    "Closeness",
    (value) => (value ? value.toPrecision(3) : "0"),
    "One over the summed distances to all others. It is 0 for all if the network is in pieces.",
  ],
  variance_explained: [
    "Variance explained",
    (value) => (value === null ? "undefined" : `${(100 * value).toFixed(1)}%`),
    "The share that the other variables explain in the fitted model. It is not cross-validated.",
  ],
  module: [
    "Module",
    String,
    "A set of strongly joined variables, by the Louvain method, which divides any network.",
  ],
};

// Strings among the children become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Isolated, so that a right-to-left mark in it cannot turn the text around it.
const userText = (text) => element("bdi", {}, text);

function nameButton(node) {
  const button = element("button", { className: "name" }, userText(names[node]));
  button.dataset.node = node;
  return button;
}
