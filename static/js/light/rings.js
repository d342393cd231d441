// Draws looks as rings of LEDs: on every `canvas.ring[data-look]` in view, and for the map.
// Rings are stamped into a bitmap, since thousands of canvas shapes a frame are too slow.
import { LEDS, pixelsOf, readLook } from "./effects.js";

const STILL_EFFECTS = [0, 83, 84, 85, 98];
const UNLIT = [38, 43, 53];
const MOST_STENCILS = 8;
const calm = matchMedia("(prefers-reduced-motion: reduce)");
const inView = new Set(), stencils = new Map(), bitmaps = new WeakMap();
export const painters = [];
let rings = new Map(), earlier, now, request;

export function redraw() {
  request ??= requestAnimationFrame((time) => {
    [request, now, earlier, rings] = [undefined, time, rings, new Map()];
    for (const canvas of inView) {
      const size = canvas.clientWidth;
      drawRings(canvas, [{ code: canvas.dataset.look, x: size / 2, y: size / 2, alpha: 1 }], size);
    }
    for (const paint of painters) paint();
  });
}

/** With reduced motion a look stands still where it is brightest and has the most pattern. */
function tellingMoment(look) {
  const worth = (ms) =>
    pixelsOf(look, ms).flat()
      .reduce((sum, part, index, all) => sum + part + 9 * Math.abs(part - all.at(index - 3)), 0);
  const moments = Array.from({ length: 12 }, (_, step) => [step * 470, worth(step * 470)]);
  return moments.sort((a, b) => b[1] - a[1])[0][0];
}

/** Each LED as a bitmap holds it. Gates with the same look share them. */
function coloursOf(code) {
  if (rings.has(code)) return rings.get(code).colours;
  const ring = earlier.get(code) ?? { look: code && readLook(code) }, { look } = ring;
  const moves = look && !calm.matches && !STILL_EFFECTS.includes(look.mode);
  if (moves) redraw();
  if (moves || !ring.isStill) {
    const ms = moves ? Math.floor(now - look.lagMs) & 0xffffff : look && tellingMoment(look);
    const level = look ? look.level : 0;
    ring.colours = (look ? pixelsOf(look, ms) : Array(LEDS).fill(UNLIT)).map((colour) => {
      const dark = (1 - Math.max(...colour) * level / 255) ** 4;
      return colour.reduceRight((all, part, at) => all << 8 | part * level + UNLIT[at] * dark, 0);
    });
  }
  ring.isStill = !moves;
  rings.set(code, ring);
  return ring.colours;
}

/** Four numbers for each point of a ring: x, y, its LED, and how strongly that shows there. */
function stencilOf(size) {
  if (stencils.has(size)) return stencils.get(size);
  if (stencils.size > MOST_STENCILS) stencils.clear();
  const points = [], reach = size >> 1, radius = size * 0.38, pitch = 2 * Math.PI * radius / LEDS;
  for (let y = -reach; y < reach; y++) {
    for (let x = -reach; x < reach; x++) {
      // The strip starts at the foot of the gate.
      const along = (Math.atan2(-x - 0.5, y + 0.5) / 2 / Math.PI + 1) * LEDS;
      const led = Math.round(along), across = Math.abs(Math.hypot(x + 0.5, y + 0.5) - radius);
      const gap = Math.hypot((along - led) * pitch, Math.max(across - size * 0.03 - 0.5, 0));
      const glow = 0.5 - across / size * 4.2;
      const strength = Math.min(Math.max(pitch * 0.3 + 1 - gap, glow), 1);
      if (strength > 0) points.push(x, y, led % LEDS, strength * 255);
    }
  }
  return stencils.set(size, Int16Array.from(points)).get(size);
}

/** `spots` and `size` are in CSS pixels. Where rings overlap, the stronger point wins. */
export function drawRings(canvas, spots, size) {
  const scale = Math.min(devicePixelRatio, 2);
  const width = Math.round(canvas.clientWidth * scale);
  const height = Math.round(canvas.clientHeight * scale);
  if (!width || !height) return;
  if (canvas.width !== width || canvas.height !== height || !bitmaps.has(canvas)) {
    bitmaps.set(Object.assign(canvas, { width, height }), new ImageData(width, height));
  }
  const bitmap = bitmaps.get(canvas), points = new Uint32Array(bitmap.data.buffer).fill(0);
  const stencil = stencilOf(Math.round(size * scale)), reach = size * scale;
  for (const spot of spots) {
    const left = Math.round(spot.x * scale), top = Math.round(spot.y * scale);
    if (Math.min(left, top, width - left, height - top) < -reach) continue;
    const colours = coloursOf(spot.code);
    for (let at = 0; at < stencil.length; at += 4) {
      const x = left + stencil[at], point = (top + stencil[at + 1]) * width + x;
      const strength = stencil[at + 3] * spot.alpha;
      if (x < 0 || x >= width || point < 0 || point >= points.length) continue;
      if (strength > points[point] >>> 24) {
        points[point] = strength << 24 | colours[stencil[at + 2]];
      }
    }
  }
  canvas.getContext("2d").putImageData(bitmap, 0, 0);
}

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    inView[isIntersecting ? "add" : "delete"](target);
  }
  redraw();
});

function watch() {
  for (const canvas of inView) if (!canvas.isConnected) inView.delete(canvas);
  for (const canvas of document.querySelectorAll("canvas.ring")) watcher.observe(canvas);
  redraw();
}

document.addEventListener("htmx:after:swap", watch);
calm.addEventListener("change", redraw);
watch();
