// Plays a scene on the track map, without the radio.
import { layOut } from "../track_map.js";

/**
 * `frames` is a list of `{ at, looks }` in order of their milliseconds, and `looks` gives, by MAC,
 * an index into `codes`. The map starts dark. `onTime` gets the position on each screen refresh.
 * Returns a function that gives the map back.
 */
export function playOnMap(map, { frames, codes, durationMs, onTime, onEnd }) {
  const startedAt = performance.now();
  const gates = [...map.querySelectorAll(".gate")].map(({ dataset }) => dataset);
  let next = 0, request;
  map.dataset.uiPreview = "";
  for (const gate of gates) gate.uiLook = "";
  layOut();
  const step = () => {
    const elapsedMs = Math.min(performance.now() - startedAt, durationMs), first = next;
    while (frames[next]?.at <= elapsedMs) {
      const { looks } = frames[next++];
      for (const gate of gates) gate.uiLook = codes[looks[gate.addr]] ?? gate.uiLook;
    }
    if (next > first) layOut();
    onTime(elapsedMs);
    if (elapsedMs < durationMs) request = requestAnimationFrame(step);
    else onEnd();
  };
  step();
  return () => {
    cancelAnimationFrame(request);
    delete map.dataset.uiPreview;
    for (const gate of gates) delete gate.uiLook;
    layOut();
  };
}
