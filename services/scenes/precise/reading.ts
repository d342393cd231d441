// Pass 1. Reads the scene as its author means it: what each cell should show, and when.
import { asReceived } from "../../../protocol/light_fields.ts";
import { effectiveOffset } from "../../../protocol/node_lights.ts";
import { offsetMs, type OffsetRule } from "../../../protocol/offsets.ts";
import { offsetRuleFor } from "../actions.ts";
import {
  type Aim,
  childAim,
  type ContainerStep,
  type EffectStep,
  type Light,
  lightAims,
  playableChildren,
  type Step,
} from "../resolve.ts";
import { type Cell, isAimedAt } from "./cells.ts";

/** What a node was armed with before the scene began. Firing it takes no packet but the trigger. */
const HELD = { kind: "held" } as const;

export interface Placement {
  /** Its wait after the cue in a cascade. Null outside one, which to a node differs from 0. */
  readonly delayMs: number | null;
  /** The formula that the author gave for `delayMs`. */
  readonly rule?: OffsetRule;
  /** The top-level actions that it carries out. */
  readonly actions: readonly number[];
  /** It is meant for every node, also those that the host does not know. */
  readonly isForAll: boolean;
}

export interface Change extends Placement {
  readonly cueMs: number;
  readonly light: Light | typeof HELD;
  readonly hardCut: boolean;
  readonly restart: boolean;
}

export interface Reading {
  /** In the order of the scene. */
  readonly changes: ReadonlyMap<Cell, readonly Change[]>;
  readonly syncs: readonly { readonly atMs: number; readonly action: number }[];
  /** Arms that no sync of this scene fires. They stay for another scene or command. */
  readonly armsLeft: ReadonlyMap<Cell, Change>;
  /** Offsets that an offset group without actions sets up for later scenes. */
  readonly offsetsLeft: ReadonlyMap<Cell, Placement>;
  /** Until then a trigger would fire arms that were there before the scene. */
  readonly foreignArmsUntilMs: number;
  /** When each top-level action is over. */
  readonly actionEndsMs: readonly number[];
}

/**
 * With `shared`, arms on cells that the scene does not name may be another run's and gone in a
 * moment. They do not rule out a trigger here; the runner looks again at each beat.
 */
export function readScene(steps: readonly Step[], cells: readonly Cell[], shared = false): Reading {
  const aims = steps.flatMap((step) =>
    step.kind === "container" && step.children.length === 0 ? [step.aim] : lightAims(step)
  );
  const reader = new Reader(
    cells,
    steps.findLastIndex(({ kind }) => kind === "sync"),
    (cell) => !shared || aims.some((aim) => isAimedAt(aim, cell)),
  );
  for (const [index, step] of steps.entries()) reader.read(step, index);
  return reader.finish();
}

class Reader {
  readonly #changes = new Map<Cell, Change[]>();
  readonly #armed = new Map<Cell, Change>();
  readonly #rules = new Map<Cell, OffsetRule>();
  readonly #offsetsLeft = new Map<Cell, Placement>();
  readonly #syncs: { atMs: number; action: number }[] = [];
  readonly #actionEndsMs: number[] = [];
  readonly #foreign: Set<Cell>;
  #foreignArmsUntilMs = Infinity;
  #nowMs = 0;

  constructor(
    readonly cells: readonly Cell[],
    readonly lastSync: number,
    readonly armStays: (cell: Cell) => boolean,
  ) {
    this.#foreign = new Set(cells.filter(({ start }) => start.armed));
  }

  read(step: Step, index: number): void {
    switch (step.kind) {
      case "effect":
        this.#effect(step, step.aim, index);
        break;
      case "container":
        this.#container(step, index);
        break;
      case "sync":
        this.#sync(index);
        break;
      case "delay":
        this.#nowMs += step.durationMs;
        break;
      case "startblock":
      case "live":
      case "message":
      case "skipped":
        break;
      default:
        step satisfies never;
    }
    if (![...this.#foreign].some(this.armStays)) {
      this.#foreignArmsUntilMs = Math.min(this.#foreignArmsUntilMs, this.#actionEndsMs.at(-1) ?? 0);
    }
    this.#actionEndsMs.push(this.#nowMs);
  }

  finish(): Reading {
    return {
      changes: this.#changes,
      syncs: this.#syncs,
      armsLeft: this.#armed,
      offsetsLeft: this.#offsetsLeft,
      foreignArmsUntilMs: this.#foreignArmsUntilMs,
      actionEndsMs: this.#actionEndsMs,
    };
  }

  #container(step: ContainerStep, index: number): void {
    const children = playableChildren(step);
    if (!children) return;
    for (const cell of this.cells) {
      const isMember = isAimedAt(step.aim, cell);
      const isGuest = children.some(({ aim }) => aim.kind === "device" && isAimedAt(aim, cell));
      if (!isMember && !isGuest) continue;
      const rule = offsetRuleFor(step.offset, cell.groupId);
      this.#rules.set(cell, rule);
      if (children.length === 0) {
        this.#offsetsLeft.set(cell, placement(rule, cell, step.aim, index));
      }
    }
    for (const child of children) this.#effect(child, childAim(step, child), index);
  }

  #effect({ light: given, flags }: EffectStep, aim: Aim, index: number): void {
    const light: Light = given.kind === "control"
      ? { ...given, fields: asReceived(given.fields) }
      : given;
    // A node cannot hold a WLED preset, so the host holds it, but only within the scene.
    const isArmed = flags.arm_on_sync && (light.kind === "control" || index < this.lastSync);
    const { force_tt0: hardCut, force_reapply: restart } = flags;
    for (const cell of this.cells.filter((cell) => isAimedAt(aim, cell))) {
      const rule = flags.offset_mode
        ? this.#rules.get(cell) ?? effectiveOffset(cell.start)
        : undefined;
      const { delayMs, actions, isForAll } = placement(rule, cell, aim, index);
      const cueMs = this.#nowMs;
      const change: Change = { delayMs, rule, actions, isForAll, cueMs, light, hardCut, restart };
      this.#foreign.delete(cell);
      this.#offsetsLeft.delete(cell);
      this.#armed.delete(cell);
      if (isArmed) this.#armed.set(cell, change);
      else this.#add(cell, change);
    }
  }

  #sync(index: number): void {
    const cueMs = this.#nowMs;
    this.#syncs.push({ atMs: cueMs, action: index });
    for (const [cell, change] of this.#armed) this.#add(cell, { ...change, cueMs });
    for (const cell of this.#foreign) {
      const delayMs = cell.start.armed?.delayMs ?? 0;
      const plain = { isForAll: false, hardCut: false, restart: false };
      this.#add(cell, { ...plain, cueMs, delayMs, light: HELD, actions: [index] });
    }
    this.#armed.clear();
    this.#foreign.clear();
  }

  #add(cell: Cell, change: Change): void {
    this.#changes.set(cell, [...this.#changes.get(cell) ?? [], change]);
  }
}

function placement(rule: OffsetRule | undefined, cell: Cell, aim: Aim, index: number): Placement {
  const delayMs = !rule || rule.mode === "none" ? null : offsetMs(rule, cell.groupId);
  return { delayMs, rule, actions: [index], isForAll: aim.kind === "broadcast" };
}
