// Draws the network on a canvas, which stays quick where tens of thousands of SVG lines do not.

const FONT = getComputedStyle(document.body).fontFamily;
const LONGEST_LABEL = 28;
const MOST_LABELS = 150;
// Edges that take longer to draw are moved as a bitmap, and drawn anew once the view rests.
const SLOW_MS = 25;
const REST_MS = 120;
// In pixels for each unit of the layout. Past these, zooming enlarges no node and widens no edge.
const LARGEST_LOOK = graph.namesFitInside ? 64 : graph.isSmall ? 48 : 24;
const WIDEST_LOOK = graph.isSmall ? LARGEST_LOOK : 14;
const LARGEST_SCALE = 240;
// The opacity of an edge by how many of its ends are in view. Those that only pass would hide the rest.
const FADES = graph.isSmall ? null : [0.12, 0.45, 1];
// Up to this many matches of a search get a ring.
const MOST_RINGED = 12;

function traceMark(context, mark, x, y, radius) {
  context.beginPath();
  if (mark.shape === "circle") context.arc(x, y, radius, 0, 2 * Math.PI);
  else for (const [u, v] of graph.corners[mark.shape]) context.lineTo(x + radius * u, y + radius * v);
  context.closePath();
  context.fillStyle = mark.fill;
  context.strokeStyle = graph.colours.ink;
  context.fill();
  context.stroke();
}

function shortened(name) {
  const letters = [...name];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}\u2026` : name;
}

class Picture {
  constructor(canvas) {
    this.canvas = canvas;
    this.edgeLayer = element("canvas");
    const { shown, x, y, radius, mark } = graph.nodes;
    this.spots = [];
    shown.forEach((node, at) => {
      this.spots[node] = { x: x[at], y: y[at], radius: radius[at], mark: graph.marks[mark[at]] };
    });
    this.drawn = byStrength.filter((node) => this.spots[node]);
    // The point of the layout at the centre, and the scale as a multiple of the one that fits.
    this.view = { ...this.around(this.drawn), zoom: 1 };
    this.resize();
  }

  around(nodes) {
    const span = (axis) => {
      const values = nodes.map((node) => this.spots[node][axis]).sort((a, b) => a - b);
      return [(values[0] + values.at(-1)) / 2, values.at(-1) - values[0]];
    };
    const [[x, width], [y, height]] = [span("x"), span("y")];
    return { x, y, width: width + 1.2, height: height + 1.2 };
  }

  scaleFor({ width, height }) {
    const margin = graph.namesFitInside ? 16 : Math.min(90, this.width / 8);
    return Math.min((this.width - margin) / width, (this.height - margin / 2) / height);
  }

  resize(ratio = devicePixelRatio) {
    const { clientWidth, clientHeight } = this.canvas;
    if (!clientWidth || !clientHeight) return;
    [this.width, this.height] = [clientWidth, clientHeight];
    this.bounds = this.around(this.drawn);
    this.fitting = Math.min(this.scaleFor(this.bounds), 2 * LARGEST_LOOK);
    this.sharpen(ratio);
  }

  sharpen(ratio) {
    this.ratio = ratio;
    for (const canvas of [this.canvas, this.edgeLayer]) {
      [canvas.width, canvas.height] = [this.width * ratio, this.height * ratio];
    }
    this.drawEdges();
    this.draw();
  }

  get scale() {
    return this.fitting * this.view.zoom;
  }

  get look() {
    return Math.min(this.scale, LARGEST_LOOK);
  }

  onScreen({ x, y }) {
    const { view, scale } = this;
    return [this.width / 2 + (x - view.x) * scale, this.height / 2 + (y - view.y) * scale];
  }

  radiusOf(node) {
    return Math.max(this.spots[node].radius * this.look, Math.min(2.4, 0.6 * this.scale));
  }

  nodeAt(x, y) {
    let [found, nearest] = [null, 6];
    for (const node of this.drawn) {
      const [u, v] = this.onScreen(this.spots[node]);
      const distance = Math.hypot(u - x, v - y) - this.radiusOf(node);
      if (distance < nearest) [found, nearest] = [node, distance];
    }
    return found;
  }

  allowedZoom(zoom) {
    return Math.max(1, Math.min(zoom, LARGEST_SCALE / this.fitting));
  }

  // The centre stays on the network, so that it cannot be lost.
  setView(x, y, zoom) {
    const within = (value, centre, span) =>
      Math.max(centre - span / 2, Math.min(value, centre + span / 2));
    const { bounds } = this;
    this.view = { x: within(x, bounds.x, bounds.width), y: within(y, bounds.y, bounds.height), zoom };
    this.canvas.classList.toggle("zoomed", zoom > 1);
    this.refresh();
  }

  fit() {
    this.setView(this.bounds.x, this.bounds.y, 1);
  }

  moveBy(right, down) {
    this.setView(this.view.x - right / this.scale, this.view.y - down / this.scale, this.view.zoom);
  }

  // The point under (x, y) stays where it is.
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = this.allowedZoom(this.view.zoom * factor);
    if (zoom === 1) return this.fit();
    const shift = 1 / this.scale - 1 / (this.fitting * zoom);
    const [right, down] = [x - this.width / 2, y - this.height / 2];
    this.setView(this.view.x + right * shift, this.view.y + down * shift, zoom);
  }

  reveal(nodes) {
    const drawn = [...nodes].filter((node) => this.spots[node]);
    if (!drawn.length || graph.isSmall) return this.fit();
    const box = this.around(drawn);
    const scale = Math.min(0.85 * this.scaleFor(box), 2 * LARGEST_LOOK);
    if (scale <= this.fitting) this.fit();
    else this.setView(box.x, box.y, scale / this.fitting);
  }

  // Draws at the next frame, however often it is called before.
  refresh() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const { view, edgeCount, cost } = this.layer;
      if (view !== this.view || edgeCount !== state.edgeCount) {
        clearTimeout(this.rest);
        if (cost < SLOW_MS) this.drawEdges();
        else this.rest = setTimeout(() => (this.drawEdges(), this.draw()), REST_MS);
      }
      this.draw();
    });
  }

  blank(canvas) {
    const context = canvas.getContext("2d");
    context.globalAlpha = 1;
    context.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    return context;
  }

  strokeEdge(context, edge, colour, least, fades) {
    const [x, y] = this.onScreen(this.spots[edges.source[edge]]);
    const [u, v] = this.onScreen(this.spots[edges.target[edge]]);
    const isOutside = (a, b, end) => Math.max(a, b) < 0 || Math.min(a, b) > end;
    if (isOutside(x, u, this.width) || isOutside(y, v, this.height)) return;
    const isSeen = (a, b) => a >= 0 && b >= 0 && a <= this.width && b <= this.height;
    context.globalAlpha = fades ? fades[isSeen(x, y) + isSeen(u, v)] : 1;
    context.strokeStyle = colour;
    context.lineWidth = Math.max(edges.width[edge] * Math.min(this.scale, WIDEST_LOOK), least);
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(u, v);
    context.stroke();
  }

  drawEdges() {
    const [context, start] = [this.blank(this.edgeLayer), performance.now()];
    const count = Math.min(state.edgeCount, edges.colour.length);
    for (let edge = count - 1; edge >= 0; edge--) {
      this.strokeEdge(context, edge, edges.colour[edge], 0.3, FADES);
    }
    // A canvas paints when it is first read, and that is most of the cost.
    this.canvas.getContext("2d").drawImage(this.edgeLayer, 0, 0, 1, 1, 0, 0, 1, 1);
    this.layer = { view: this.view, edgeCount: state.edgeCount, cost: performance.now() - start };
  }

  get hasNamesInside() {
    return graph.namesFitInside && this.look >= 24;
  }

  // The node in focus with its neighbours, or else the matches of a search, stand out from the rest.
  draw() {
    const context = this.blank(this.canvas);
    const focus = state.hovered ?? state.selected;
    const lit = this.spots[focus] ? withNeighbours(focus) : state.matches;
    const [x, y] = this.onScreen(this.layer.view);
    const stretch = this.view.zoom / this.layer.view.zoom;
    const [width, height] = [stretch * this.width, stretch * this.height];
    context.globalAlpha = lit ? 0.2 : 1;
    context.drawImage(this.edgeLayer, x - width / 2, y - height / 2, width, height);

    const isVisible = (node) => {
      if (!this.spots[node]) return false;
      const [u, v] = this.onScreen(this.spots[node]);
      return u > -40 && v > -40 && u < this.width + 40 && v < this.height + 40;
    };
    if (lit) {
      for (const node of this.drawn) if (!lit.has(node) && isVisible(node)) this.drawNode(context, node);
      this.drawLitEdges(context, focus, lit);
    }
    context.globalAlpha = 1;
    const front = [...(lit ?? this.drawn)].filter(isVisible);
    const areRinged = lit === state.matches && lit?.size <= MOST_RINGED;
    for (const node of front) this.drawNode(context, node, areRinged || node === focus);
    const isCrowded = !graph.isSmall && (!lit || lit.size > MOST_LABELS);
    if (!this.hasNamesInside) this.drawLabels(context, front, isCrowded);
  }

  drawLitEdges(context, focus, lit) {
    const isDrawn = (edge) => edge < Math.min(state.edgeCount, edges.colour.length);
    if (this.spots[focus]) {
      for (const edge of edgesAt[focus].filter(isDrawn).reverse()) {
        this.strokeEdge(context, edge, edges.colour[edge].slice(0, 7), 1);
      }
    } else if (lit.size <= MOST_LABELS) {
      for (const node of lit) {
        const onward = edgesAt[node].filter((edge) => edges.source[edge] === node && isDrawn(edge));
        for (const edge of onward) {
          if (lit.has(edges.target[edge])) this.strokeEdge(context, edge, edges.colour[edge], 0.7);
        }
      }
    }
  }

  drawNode(context, node, isRinged) {
    const { mark } = this.spots[node];
    const [x, y] = this.onScreen(this.spots[node]);
    const radius = this.radiusOf(node);
    context.lineWidth = isRinged ? 2.5 : Math.min(0.3 + 0.03 * this.look, 1);
    traceMark(context, mark, x, y, isRinged ? Math.max(radius, 5) : radius);
    if (!this.hasNamesInside) return;
    context.font = `${Math.min(0.85 * radius, 16)}px ${FONT}`;
    Object.assign(context, { fillStyle: mark.ink, textAlign: "center", textBaseline: "middle" });
    context.fillText(names[node], x, y + 1, 1.7 * radius);
  }

  // Returns the discs that a name should not hide: these nodes and, if they are few, their edges.
  obstacles(nodes) {
    const discs = nodes.map((node) => [...this.onScreen(this.spots[node]), this.radiusOf(node)]);
    for (const edge of graph.isSmall ? range(Math.min(state.edgeCount, edges.colour.length)) : []) {
      const [x, y] = this.onScreen(this.spots[edges.source[edge]]);
      const [u, v] = this.onScreen(this.spots[edges.target[edge]]);
      const radius = (edges.width[edge] * this.look) / 2;
      for (let at = 0.05; at < 1; at += 0.1) discs.push([x + at * (u - x), y + at * (v - y), radius]);
    }
    return discs;
  }

  // Names nodes in the order given, wherever there is room, so that zooming in names more.
  drawLabels(context, nodes, isCrowded) {
    const size = graph.isSmall && this.width > 500 ? 13 : 11;
    const spacing = isCrowded ? Math.max(2, 56 - 1.4 * this.scale) : 1;
    Object.assign(context, { font: `${size}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    Object.assign(context, { lineWidth: 3, lineJoin: "round", strokeStyle: "#ffffffe6" });
    context.fillStyle = graph.colours.ink;
    const [taken, obstacles] = [[], this.obstacles(nodes)];
    const hiddenBy = (u, v, half) => {
      const covers = ([a, b, r]) => Math.abs(u - a) < half + r && Math.abs(v - b) < size / 2 + r;
      return obstacles.filter(covers).reduce((sum, [, , radius]) => sum + radius, 0);
    };
    for (const node of nodes.slice(0, isCrowded ? Math.round(12 * this.scale) : 4 * MOST_LABELS)) {
      const text = shortened(names[node]);
      const [x, y] = this.onScreen(this.spots[node]);
      const [half, reach] = [context.measureText(text).width / 2, this.radiusOf(node) + 3];
      const isFree = ([u, v]) =>
        u > half && u < this.width - half && v > size / 2 && v < this.height - size / 2 &&
        !taken.some(([a, b, other]) =>
          Math.abs(u - a) < half + other + spacing && Math.abs(v - b) < size + spacing);
      const [across, up] = [reach + half, reach + size / 2];
      const free = [[x, y - up], [x, y + up], [x + across, y], [x - across, y]].filter(isFree);
      if (!free.length) continue;
      const costs = free.map(([u, v]) => hiddenBy(u, v, half));
      const spot = free[costs.indexOf(Math.min(...costs))];
      context.strokeText(text, ...spot);
      context.fillText(text, ...spot);
      if (taken.push([...spot, half]) === MOST_LABELS) break;
    }
  }
}

function fillLegend(list) {
  const add = (text, paint) => {
    const swatch = element("canvas", { width: 48, height: 48 });
    paint(swatch.getContext("2d"));
    list.append(element("li", {}, swatch, userText(text)));
  };
  for (const sign of ["positive", "negative"]) {
    add(sign, (context) => {
      context.fillStyle = graph.colours[sign];
      context.fillRect(0, 19, 48, 10);
    });
  }
  for (const mark of graph.marks.slice(0, graph.legend)) {
    add(mark.name, (context) => traceMark(Object.assign(context, { lineWidth: 2 }), mark, 24, 24, 19));
  }
}
