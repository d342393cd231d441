/** Most urgent first. `start` is the race start, which no other cue may touch. */
export const PRIORITIES = ["blackout", "start", "cue", "command", "task", "upkeep"] as const;
export type Priority = typeof PRIORITIES[number];

/** Smaller is more urgent. */
export function urgency(priority: Priority): number {
  return PRIORITIES.indexOf(priority);
}

/** Inserts behind everything that is at least as urgent. */
export function enqueue<Item extends { readonly priority: Priority }>(
  queue: Item[],
  item: Item,
): void {
  const before = queue.findLastIndex(({ priority }) => urgency(priority) <= urgency(item.priority));
  queue.splice(before + 1, 0, item);
}
