// Zooms and pans the drawing: by wheel and drag, by the buttons, and by the arrow keys.

import { byId } from "./dom.js";

const CLOSEST = 12;
const DRAG_FROM = 5; // pixels; less is a click
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function watchView(root) {
  const view = root.viewBox.baseVal;
  const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
  const within = (value, least, most) => Math.min(Math.max(value, least), most);
  const pointAt = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(root.getScreenCTM().inverse());

  function move(x, y) {
    view.x = within(view.x + x, whole.x - view.width / 2, whole.x + whole.width - view.width / 2);
    view.y = within(view.y + y, whole.y - view.height / 2, whole.y + whole.height - view.height / 2);
  }

  function zoom(factor, about = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    const ratio = within(view.width / factor, whole.width / CLOSEST, whole.width) / view.width;
    view.width *= ratio;
    view.height *= ratio;
    move((about.x - view.x) * (1 - ratio), (about.y - view.y) * (1 - ratio));
  }

  byId("zoom-in").onclick = () => zoom(1.4);
  byId("zoom-out").onclick = () => zoom(1 / 1.4);
  byId("fit").onclick = () => Object.assign(view, whole);
  root.onwheel = (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, pointAt(event));
  };
  byId("map").onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    move(...ARROWS[event.key].map((step) => (step * view.width) / 10));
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
