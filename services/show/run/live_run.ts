// One run while it lasts, and its player.
import { ANY_GROUP, Flag } from "../../../protocol/constants.ts";
import { isInOffsetMode } from "../../../protocol/node_lights.ts";
import type { Request } from "../../../protocol/requests.ts";
import type { Cancel } from "../../base/clock.ts";
import type { Devices } from "../../fleet/devices.ts";
import type { Priority } from "../../radio/priority.ts";
import type { CueOwner } from "../../radio/reservations.ts";
import { isInScope } from "../../scenes/network_scope.ts";
import type { Plan } from "../../scenes/plan.ts";
import type { GroupMapping } from "../../scenes/renumber.ts";
import type { Device } from "../../state/fleet_records.ts";
import { isArmed } from "../believed/belief.ts";
import type { Believed } from "../believed/believed.ts";
import { flashMsOf } from "../extension/packing.ts";
import { isAddressed } from "../per_light.ts";
import { TriggerLock } from "../send/trigger_lock.ts";
import { type Harm, INSISTENCE, isUrgent } from "../wanted/harm.ts";
import type { Author, Layers } from "../wanted/layers.ts";
import { Player, type PlayerDeps } from "./player.ts";
import type { Interruption, RunResult } from "./report.ts";
import type { Deadline, Playable, RunFacts } from "./run_types.ts";

export interface RunPlayerDeps extends PlayerDeps {
  readonly devices: Devices;
  readonly layers: Layers;
  readonly believed: Believed;
  readonly isRegrouping: () => boolean;
}

export interface Run extends CueOwner, Author, RunFacts {
  readonly key: string;
  scene: Playable;
  harm: Harm;
  named: ReadonlySet<string>;
  networks?: Plan["networks"];
  startedAt: number;
  readonly controller: AbortController;
  readonly ended: PromiseWithResolvers<RunResult>;
  readonly firstRound: PromiseWithResolvers<RunResult>;
  readonly opened: PromiseWithResolvers<number | undefined>;
  player?: Player;
  /** Its first light is out, or is known not to be. */
  hasOpened?: boolean;
  /** Set until the packets that follow its first light at once are out too. */
  endOpening?: Cancel;
  /** The action that is being played. */
  position: number;
  /** From the plan's group numbers to today's, once they differ. */
  renumbered?: GroupMapping;
  /** Its groups were renumbered while it ran. */
  hasMoved?: boolean;
  firstLightAt?: number;
  interruption?: Interruption;
  confirmed?: Promise<RunResult>;
}

/** Tells a player what its run asks of each packet, and the run what became of them. */
export function playerFor(run: Run, plan: Plan, deps: RunPlayerDeps): Player {
  const { clock, radios, sender, startBlocks, devices, layers, believed, isRegrouping } = deps;
  const { at, deadline, armEarly, openingPriority } = run.options;
  const isSafety = run.layer === "safety";
  // The safety look waits for nobody's trigger, and fires nobody's arms.
  const lock = isSafety ? new TriggerLock() : deps.lock;
  const isTimed = at !== undefined || (plan.playback === "precise" && plan.durationMs > 0);
  const usual = INSISTENCE[run.harm].priority ?? (isTimed ? "cue" : "command");
  const isForeignArm = (device: Device): boolean =>
    !run.named.has(device.addr) && isInScope(run.networks, device) &&
    isArmed(believed.of(device).lights) &&
    radios.get(device.networkId).scheduler.transmitter !== undefined;
  return new Player({ clock, radios, sender, startBlocks, lock }, {
    owner: run,
    get priority(): Priority {
      return (run.endOpening && openingPriority) ?? usual;
    },
    get networks(): Plan["networks"] {
      return run.networks;
    },
    get deadline(): Deadline | undefined {
      return run.firstLightAt === undefined ? deadline : undefined;
    },
    isPatient: !isUrgent(run.harm),
    signal: run.controller.signal,
    armEarly,
    flashMs: run.layer === "short" ? flashMsOf(plan, run.options.overlayMs) : undefined,
    isUnderLatch: () => layers.isUnderLatch(run),
    hasForeignArms: () => isSafety || devices.list().some(isForeignArm),
    hasOwnArms: () =>
      run.named.size === 0 ||
      devices.findAll(run.named).some((each) => isArmed(believed.of(each).lights)),
    isLockedOut: (request) => {
      if (
        (request.op !== "CONTROL" && request.op !== "PRESET") || request.flags & Flag.OFFSET_MODE
      ) {
        return false;
      }
      const meant = devices.findAll(run.named).filter((device) =>
        isAddressed(request, device) && radios.get(device.networkId).scheduler.transmitter
      );
      return meant.length > 0 && meant.every((each) => isInOffsetMode(believed.of(each).lights));
    },
    reword: (request): Request | undefined => {
      if (!run.hasMoved || !("groupId" in request) || request.groupId === ANY_GROUP) return;
      const groupId = run.renumbered?.(request.groupId) ?? request.groupId;
      return groupId !== request.groupId || isRegrouping() ? { ...request, groupId } : undefined;
    },
    reachesNamed: (requests, missed) =>
      run.named.size === 0 ||
      devices.findAll(run.named).some((device) =>
        !missed.includes(device.addr) && requests.some((each) => isAddressed(each, device))
      ),
    onLight: (endedAt) => {
      run.firstLightAt ??= endedAt;
      run.hasOpened ||= endedAt !== undefined || !deadline;
      if (run.hasOpened) run.opened.resolve(endedAt);
    },
    onRest: () => run.hasOpened && run.endOpening?.(),
  });
}
