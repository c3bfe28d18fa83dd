// Mouse, touch and keys on the picture.

const ZOOM_STEP = 1.5;
const PAN_STEP = 60;
// A press that moves fewer pixels is a click.
const SLIP = 5;

function listenToGestures(picture, { hover, select }) {
  const { canvas } = picture;
  const pressed = new Map();
  let travelled = 0;
  const placeOf = (event) => [event.offsetX, event.offsetY];

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, placeOf(event));
    travelled = pressed.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [x, y] = placeOf(event);
    if (!pressed.has(event.pointerId)) return hover(picture.nodeAt(x, y));
    const [u, v] = pressed.get(event.pointerId);
    pressed.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - u, y - v);
    const [, pivot] = [...pressed].find(([id]) => id !== event.pointerId) ?? [];
    if (!pivot) return picture.moveBy(x - u, y - v);
    const reach = (a, b) => Math.max(Math.hypot(a - pivot[0], b - pivot[1]), 1);
    picture.zoomBy(reach(x, y) / reach(u, v), ...pivot);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled < SLIP) select(picture.nodeAt(...placeOf(event)));
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => hover(null));
  canvas.addEventListener("dblclick", (event) => picture.zoomBy(2, ...placeOf(event)));

  // The plain wheel scrolls the page. A trackpad's pinch arrives as a wheel with Ctrl.
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 16 : 1);
    picture.zoomBy(Math.exp(-Math.max(-30, Math.min(pixels, 30)) / 100), ...placeOf(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    "+": () => picture.zoomBy(ZOOM_STEP),
    "=": () => picture.zoomBy(ZOOM_STEP),
    "-": () => picture.zoomBy(1 / ZOOM_STEP),
    0: () => picture.fit(),
    ArrowLeft: () => picture.moveBy(PAN_STEP, 0),
    ArrowRight: () => picture.moveBy(-PAN_STEP, 0),
    ArrowUp: () => picture.moveBy(0, PAN_STEP),
    ArrowDown: () => picture.moveBy(0, -PAN_STEP),
    Escape: () => select(null),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("zoom-fit").onclick = keys[0];
}
