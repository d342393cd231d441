// Draws looks as rings of LEDs: on every `canvas.ring[data-look]` in view, and for the map.
import { LEDS, pixelsOf, readLook } from "./effects.js";

const STILL_EFFECTS = [0, 83, 84, 85, 98];
const UNLIT = [38, 43, 53];
/** In device pixels. Below it a glow would cost time and not be seen. */
const SMALLEST_GLOW = 48;
const calm = matchMedia("(prefers-reduced-motion: reduce)");
const inView = new Set();
export const painters = [];
let sprites = new Map(), earlier, now, request;

export function redraw() {
  request ??= requestAnimationFrame((time) => {
    [request, now, earlier, sprites] = [undefined, time, sprites, new Map()];
    for (const canvas of inView) {
      const size = Math.round(canvas.clientWidth * devicePixelRatio);
      if (size === 0) continue;
      if (canvas.width !== size) canvas.width = canvas.height = size;
      const pen = canvas.getContext("2d");
      pen.clearRect(0, 0, size, size);
      pen.drawImage(spriteOf(canvas.dataset.look, size), 0, 0);
    }
    for (const paint of painters) paint();
  });
}

/** With reduced motion a look stands still where it is brightest and has the most pattern. */
function tellingMoment(look) {
  const worth = (ms) =>
    pixelsOf(look, ms).flat()
      .reduce((sum, part, index, all) => sum + part + 9 * Math.abs(part - all.at(index - 3)), 0);
  return Array.from({ length: 12 }, (_, step) => step * 470)
    .reduce((best, ms) => worth(ms) > worth(best) ? ms : best);
}

/** Gates with the same look share one picture, which is drawn once a frame at most. */
export function spriteOf(code, size) {
  const key = `${size} ${code}`;
  if (sprites.has(key)) return sprites.get(key).canvas;
  const sprite = earlier.get(key) ?? {
    look: code && readLook(code),
    canvas: Object.assign(document.createElement("canvas"), { width: size, height: size }),
  };
  const { look, canvas } = sprite;
  const moves = look && !calm.matches && !STILL_EFFECTS.includes(look.mode);
  if (moves) redraw();
  if (moves || !sprite.isStill) {
    const ms = moves ? Math.floor(now - look.lagMs) & 0xffffff : look && tellingMoment(look);
    drawRing(canvas, look ? pixelsOf(look, ms) : Array(LEDS).fill([0, 0, 0]), look.level ?? 0);
  }
  sprite.isStill = !moves;
  sprites.set(key, sprite);
  return canvas;
}

function drawRing(canvas, pixels, level) {
  const pen = canvas.getContext("2d"), size = canvas.width;
  const layers = size < SMALLEST_GLOW ? [[0.07, 1]] : [[0.115, 0.07], [0.07, 0.2], [0.034, 1]];
  pen.clearRect(0, 0, size, size);
  for (const [radius, alpha] of layers) {
    pen.globalAlpha = alpha;
    pixels.forEach((colour, led) => {
      const lit = colour.map((part) => part * level), dark = 1 - Math.max(...lit) / 255;
      if (alpha < 1 && dark > 0.9) return;
      // The strip starts at the foot of the gate.
      const angle = 2 * Math.PI * led / LEDS;
      const [x, y] = [-Math.sin(angle), Math.cos(angle)].map((at) => (0.5 + 0.38 * at) * size);
      pen.fillStyle = `rgb(${lit.map((part, index) => part + UNLIT[index] * dark ** 4 | 0)})`;
      pen.beginPath();
      pen.arc(x, y, radius * size, 0, 7);
      pen.fill();
    });
  }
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
