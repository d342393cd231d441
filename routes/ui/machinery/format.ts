// Wording and markup that templates share.

export function icon(name: string): string {
  return `<svg class="icon" aria-hidden="true"><use href="/racelink/static/icons.svg#${name}"/></svg>`;
}

const TONE_ICONS = { ok: "circle-check", warn: "triangle-alert", bad: "octagon-alert" };

/** The shape that says what a tone's colour says. */
export function toneIcon(tone?: keyof typeof TONE_ICONS): string {
  return icon(tone ? TONE_ICONS[tone] : "info");
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** A brightness of 0 to 255. Only a light that is off reads "0 %". */
export function percent(level: number): string {
  return `${level > 0 ? Math.max(Math.round(level / 2.55), 1) : 0} %`;
}

/** "250 ms", "1.5 s", "3 min", "2 h", "4 days". */
export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 90_000) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 1 : 0))} s`;
  if (ms < 90 * 60_000) return `${Math.round(ms / 60_000)} min`;
  if (ms < 48 * 3_600_000) return `${Math.round(ms / 3_600_000)} h`;
  return plural(Math.round(ms / 86_400_000), "day");
}

/** In coarse steps, so that a live list does not change with every second. */
export function age(ms: number): string {
  if (ms < 60_000) return "just now";
  return ms < 120_000 ? "1 min ago" : `${duration(ms)} ago`;
}

/** "Gate 1, Gate 2, Gate 3 and 4 more". */
export function nameList(names: readonly string[], shown = 3): string {
  const rest = names.length - shown;
  const items = rest > 1 ? [...names.slice(0, shown), `${rest} more`] : names;
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}
