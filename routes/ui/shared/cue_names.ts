// The pages' names for the race cues. "Start" and "Stop" alone would be taken for the buttons.
const RENAMED: Readonly<Record<string, string>> = { Start: "Green light", Stop: "Race over" };

export function cueTitle(label: string): string {
  return Object.hasOwn(RENAMED, label) ? RENAMED[label] ?? label : label;
}
