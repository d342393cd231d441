// Shows colours on a track map without the radio.

/** `colours` maps a device's MAC to a CSS colour. Without it, the map shows its own again. */
export function paintMap(map, colours) {
  for (const gate of map.querySelectorAll(".gate")) {
    const colour = colours?.[gate.dataset.addr];
    if (!colours) gate.style.removeProperty("--preview");
    else if (colour) gate.style.setProperty("--preview", colour);
  }
}

/**
 * Plays `frames`, a list of `{ at, colours }` in order of their milliseconds, on a map that starts
 * dark. `onTime` gets the position on each screen refresh. Returns a function that stops it.
 */
export function playOnMap(map, { frames, durationMs, onTime, onEnd }) {
  const startedAt = performance.now();
  const endMs = durationMs ?? frames.at(-1)?.at ?? 0;
  let next = 0, request;
  for (const gate of map.querySelectorAll(".gate")) {
    gate.style.setProperty("--preview", "transparent");
  }
  const step = () => {
    const elapsedMs = Math.min(performance.now() - startedAt, endMs);
    while (frames[next]?.at <= elapsedMs) paintMap(map, frames[next++].colours);
    onTime?.(elapsedMs);
    if (elapsedMs < endMs) request = requestAnimationFrame(step);
    else onEnd?.();
  };
  step();
  return () => cancelAnimationFrame(request);
}
