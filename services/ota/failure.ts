/**
 * - `node`: this node is as it was, or in no danger; the run can go on
 * - `harmed`: it did not come back well, so the same file may hurt others
 * - `rolled_back`: likewise, but it runs its old firmware again
 * - `host`: the fault is on this machine, and would hit every node
 */
export type FailureKind = "node" | "harmed" | "rolled_back" | "host";

/** Why a node's update ended, and what the operator can do about it. */
export class UpdateFailure extends Error {
  override readonly name = "UpdateFailure";

  constructor(cause: string, readonly cure: string, readonly kind: FailureKind = "node") {
    super(cause);
  }
}

export class Cancelled extends Error {
  override readonly name = "Cancelled";
}

/** Marks a point where a run can stop without leaving anything half done. */
export function stopIfCancelled(signal: AbortSignal): void {
  if (signal.aborted) throw new Cancelled("the update was cancelled");
}
