// Zooms and pans the drawing: by wheel and drag, by the buttons, and by the arrow keys.

import { byId } from "./dom.js";

const LEGIBLE = 0.77; // pixels to a unit of the drawing, at which its smallest text is 9 px high
const CLOSEST = 4;
const DRAG_FROM = 5; // pixels; less is a click
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const canvas = byId("canvas");
const within = (value, least, most) => Math.min(Math.max(value, least), most);
const centreOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height / 2 });

let root = null;
let whole; // the drawing's own viewBox
let centre;
let least; // the scale, unless the whole drawing fits at a larger one

const fitting = () => Math.min(canvas.clientWidth / whole.width, canvas.clientHeight / whole.height);
const scale = () => Math.max(least, fitting());

function apply() {
  if (!root) return;
  const [width, height] = [canvas.clientWidth / scale(), canvas.clientHeight / scale()];
  const spare = (all, shown) => Math.max(0, all - shown) / 2;
  const [middle, x, y] = [centreOf(whole), spare(whole.width, width), spare(whole.height, height)];
  centre = { x: within(centre.x, middle.x - x, middle.x + x), y: within(centre.y, middle.y - y, middle.y + y) };
  Object.assign(root.viewBox.baseVal, { x: centre.x - width / 2, y: centre.y - height / 2, width, height });
  byId("partial").hidden = least <= fitting();
}

function move(x, y) {
  centre = { x: centre.x + x, y: centre.y + y };
  apply();
}

function zoom(factor, about = centre) {
  const before = scale();
  least = Math.min(before * factor, Math.max(CLOSEST, before));
  const share = 1 - before / scale();
  move((about.x - centre.x) * share, (about.y - centre.y) * share);
}

const pointAt = (event) =>
  new DOMPoint(event.clientX, event.clientY).matrixTransform(root.getScreenCTM().inverse());

/** Shows all of a new drawing, or as much as can be read. */
export function watchView(drawing) {
  root = drawing;
  const { x, y, width, height } = root.viewBox.baseVal;
  whole = { x, y, width, height };
  [centre, least] = [centreOf(whole), LEGIBLE];
  apply();

  root.onwheel = (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, pointAt(event));
  };
  let grip = null;
  root.onpointerdown = (event) => (grip = { point: pointAt(event), x: event.clientX, y: event.clientY });
  root.onpointerup = root.onpointercancel = () => (grip = null);
  root.onpointermove = (event) => {
    if (!grip || !event.buttons) return;
    if (Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > DRAG_FROM)
      root.setPointerCapture(event.pointerId);
    if (root.hasPointerCapture(event.pointerId))
      move(grip.point.x - pointAt(event).x, grip.point.y - pointAt(event).y);
  };
}

export function bringIntoView(part) {
  const [view, { x, y }] = [root.viewBox.baseVal, centreOf(part.getBBox())];
  if (Math.abs(x - centre.x) > view.width / 2 || Math.abs(y - centre.y) > view.height / 2)
    move(x - centre.x, y - centre.y);
}

byId("zoom-in").onclick = () => zoom(1.4);
byId("zoom-out").onclick = () => zoom(1 / 1.4);
byId("fit").onclick = () => zoom(0);
byId("map").onkeydown = (event) => {
  if (!(event.key in ARROWS)) return;
  event.preventDefault();
  move(...ARROWS[event.key].map((step) => (step * root.viewBox.baseVal.width) / 10));
};

const printing = matchMedia("print");
const showWhole = () => root && Object.assign(root.viewBox.baseVal, whole);
const reframe = () => (printing.matches ? showWhole() : apply());
new ResizeObserver(reframe).observe(canvas);
printing.onchange = reframe;
addEventListener("beforeprint", showWhole);
addEventListener("afterprint", apply);
