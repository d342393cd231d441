/** Most urgent first. `start` is the race start, which no other cue may touch. */
export const PRIORITIES = [
  "blackout",
  "safety",
  "start",
  "cue",
  "command",
  "task",
  "upkeep",
] as const;
export type Priority = typeof PRIORITIES[number];

/** Smaller is more urgent. */
export function urgency(priority: Priority): number {
  return PRIORITIES.indexOf(priority);
}

/** Inserts at one end of the items of its own priority. */
export function enqueue<Item extends { readonly priority: Priority }>(
  queue: Item[],
  item: Item,
  end: "front" | "back" = "back",
): void {
  const lastAhead = urgency(item.priority) - (end === "front" ? 1 : 0);
  queue.splice(queue.findLastIndex(({ priority }) => urgency(priority) <= lastAhead) + 1, 0, item);
}
