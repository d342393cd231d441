// The track map: draws it in the box that it is given, and handles zoom, taps and dragging.
import { drawGround } from "./light/course.js";
import { drawRings, painters, redraw } from "./light/rings.js";
import { hostTime } from "./shell/live.js";

const ARROWS = { ArrowLeft: [-2, 0], ArrowRight: [2, 0], ArrowUp: [0, -2], ArrowDown: [0, 2] };
const MAX_ZOOM = 8;
const TAP_SLOP_PX = 6;
const ROOM_FOR_NAMES_PX = 62;
const fingers = new Map();
/** `x` and `y` are the middle of what is in view, as shares of the field. */
const camera = { zoom: 1, x: 0.5, y: 0.5 };
const resizes = new ResizeObserver(layOut);
let map, view, field, spots = [], size, dragged, hasMoved;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const isArranging = () => map.matches("[data-ui-arranging]");
const placeOf = ({ dataset }) => (dataset.uiAt ?? dataset.at).split(",").map(Number);

export function layOut() {
  map = document.querySelector(".track-map");
  const found = map?.querySelector(".map-view");
  if (found !== view && found) resizes.observe(found);
  view = found;
  if (!view) return;
  const { clientWidth: boxWidth, clientHeight: boxHeight } = view;
  // With a picture the field keeps its shape, so that gates stay on their spot at any size.
  const aspect = view.dataset.aspect || boxWidth / boxHeight;
  const width = Math.min(boxWidth, boxHeight * aspect) * camera.zoom, height = width / aspect;
  const edge = (axis, box, length) => {
    const half = Math.min(box / length / 2, 0.5);
    return box / 2 - (camera[axis] = clamp(camera[axis] || 0.5, half, 1 - half)) * length;
  };
  const left = edge("x", boxWidth, width), top = edge("y", boxHeight, height);
  const gates = [...view.querySelectorAll(".gate")];
  const room = Math.sqrt(width * height / gates.length) || 0;
  size = clamp(Math.min(room * 0.75, 20 + room / 5), 6, 72);
  field = { left, top, width, height, boxWidth, boxHeight };
  for (const [name, pixels] of Object.entries({ ...field, size, room })) {
    view.style.setProperty(`--${name}`, `${pixels}px`);
  }
  map.toggleAttribute("data-ui-crowded", room < ROOM_FOR_NAMES_PX);
  map.toggleAttribute("data-ui-zoomed", camera.zoom > 1);
  map.querySelector("#arrange")?.setAttribute("aria-pressed", isArranging());
  const looks = view.dataset.looks.split(";");
  spots = gates.map((gate, index) => {
    const { look, next, uiLook, group, state, flown } = gate.dataset, [x, y] = placeOf(gate);
    const [coming, dueAt] = uiLook === undefined && next?.split(",") || [];
    // Tabbing through the page need not visit every gate: the arrow keys do that.
    gate.tabIndex = index === 0 || isArranging() ? 0 : -1;
    return {
      ...{ gate, group, x: left + x * width / 100, y: top + y * height / 100 },
      code: uiLook ?? looks[look],
      coming: looks[coming],
      dueAt,
      isFlown: flown !== undefined,
      alpha: uiLook === undefined && { doubtful: 0.5, unreachable: 0.25 }[state] || 1,
    };
  });
  // A new look moves nothing, and during a cascade there are many.
  const plan = JSON.stringify([field, spots.map(({ x, y, group }) => [x, y, group])]);
  const ground = view.querySelector(".map-ground");
  if (ground.plan !== plan) drawGround(Object.assign(ground, { plan }), spots, size);
  redraw();
}

painters.push(() => {
  if (!view) return;
  for (const spot of spots.filter(({ dueAt }) => dueAt)) {
    if ((hostTime() ?? 0) < spot.dueAt) redraw();
    else spot.code = spot.coming;
  }
  drawRings(view.querySelector(".map-lights"), spots, size);
});

function pointOf({ clientX, clientY }) {
  const { left, top } = view.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
}

/** On a crowded map the gates' targets overlap, so the nearest one is meant. */
function nearestGate(event) {
  const { x, y } = pointOf(event), gap = (spot) => Math.hypot(spot.x - x, spot.y - y);
  return spots.reduce((best, spot) => gap(spot) < gap(best) ? spot : best).gate;
}

/** What was at `from` in the view comes to lie at `to`. */
function zoomBy(factor, from = { x: field.boxWidth / 2, y: field.boxHeight / 2 }, to = from) {
  const grown = clamp(camera.zoom * factor, 1, MAX_ZOOM) / camera.zoom;
  camera.zoom *= grown;
  camera.x = (from.x - field.left - (to.x - field.boxWidth / 2) / grown) / field.width;
  camera.y = (from.y - field.top - (to.y - field.boxHeight / 2) / grown) / field.height;
  layOut();
}

/** Stands in for the host's own place until the host has had time to agree. */
function moveTo(gate, ...place) {
  const [x, y] = place.map((percent) => Math.round(clamp(percent, 3, 97) * 10) / 10);
  gate.dataset.uiAt = [x, y];
  gate.style.cssText = `--x:${x};--y:${y}`;
  layOut();
}

async function save(gate) {
  const { uiAt, addr } = gate.dataset, [x, y] = placeOf(gate);
  const source = map.querySelector("#arrange"), values = { addr, x, y };
  await htmx.ajax("POST", "/racelink/ui/track/place", { source, swap: "none", values });
  setTimeout(() => {
    if (gate.dataset.uiAt !== uiAt || gate === dragged) return;
    delete gate.dataset.uiAt;
    gate.style.cssText = gate.dataset.style;
    layOut();
  }, 1000);
}

function setArranging(isOn) {
  map?.toggleAttribute("data-ui-arranging", isOn);
  layOut();
}

/** The map is replaced as the host changes, so the document listens for it. */
function on(type, selector, listener) {
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) listener(event, target);
  }, { passive: false });
}

on("pointerdown", ".map-view", (event) => {
  if (event.isPrimary) fingers.clear();
  fingers.set(event.pointerId, pointOf(event));
  hasMoved = fingers.size > 1;
  if (!hasMoved && isArranging() && event.target.closest(".gate")) dragged = nearestGate(event);
});

on("pointermove", "html", (event) => {
  const from = fingers.get(event.pointerId), to = from && pointOf(event);
  const gap = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  if (!from || !(hasMoved ||= gap(from, to) > TAP_SLOP_PX)) return;
  const other = [...fingers.values()].find((finger) => finger !== from);
  fingers.set(event.pointerId, to);
  if (dragged && event.isPrimary) {
    const { left, top, width, height } = field;
    moveTo(dragged, (to.x - left) / width * 100, (to.y - top) / height * 100);
  } else if (other) zoomBy(gap(to, other) / (gap(from, other) || 1), other);
  else zoomBy(1, from, to);
});

for (const type of ["pointerup", "pointercancel"]) {
  on(type, "html", ({ pointerId }) => {
    if (!fingers.delete(pointerId)) return;
    if (dragged?.dataset.uiAt) save(dragged);
    dragged = undefined;
  });
}

// A plain wheel scrolls the page. A pinch on a trackpad arrives with Ctrl.
on("wheel", ".map-view", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  zoomBy(2 ** (clamp(-event.deltaY, -50, 50) / 100), pointOf(event));
});

on("click", ".gate", (event, pressed) => {
  if (isArranging() || (event.detail && hasMoved)) return;
  const gate = event.detail ? nearestGate(event) : pressed;
  htmx.ajax("GET", `/racelink/ui/track/gates/${gate.dataset.addr}`, { source: gate });
});
on("click", "[data-zoom]", (_, { dataset }) => zoomBy(dataset.zoom));
on("click", "#arrange", () => setArranging(!isArranging()));
document.addEventListener("racelink:lock", () => setArranging(false));

on("keydown", ".gate", (event, gate) => {
  const step = ARROWS[event.key], index = spots.findIndex((spot) => spot.gate === gate);
  if (!step) return;
  event.preventDefault();
  if (!isArranging()) {
    return spots.at((index + (step[0] + step[1]) / 2) % spots.length).gate.focus();
  }
  moveTo(gate, ...placeOf(gate).map((percent, axis) => percent + step[axis]));
  save(gate);
});

on("focusin", ".gate:focus-visible", (_, gate) => {
  [camera.x, camera.y] = placeOf(gate).map((percent) => percent / 100);
  layOut();
});

on("change", "#map-picture", async (_, input) => {
  (await import("./light/picture.js")).sendPicture(input);
});

document.addEventListener("htmx:after:swap", ({ target }) => {
  if (!map?.isConnected || target.contains(map)) layOut();
});
layOut();
