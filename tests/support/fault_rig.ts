// A host with upkeep on that can be frozen, put to sleep and killed, and what its gates truly show.
import { cpSync, rmSync } from "node:fs";
import { DEFAULT_RF } from "../../protocol/rf.ts";
import { Emitter } from "../../services/base/emitter.ts";
import { radioNetworks } from "../../services/networks/network_records.ts";
import type { SimulatedTrack } from "../../services/simulator/track.ts";
import { DEVICES, newDevice } from "../../services/state/fleet_records.ts";
import { timerInMemory } from "../soak/timer_in_memory.ts";
import { HostClock } from "./host_clock.ts";
import { testHost } from "./test_host.ts";
import { lookOf } from "./true_looks.ts";

/** Green to a pilot, but not the start's green, so that a test can tell the two apart. */
const BOOT_GREEN = [0, 200, 0] as const;
const SECOND_RF = { ...DEFAULT_RF, freqHz: 868_200_000 };

/** On a `mixed` track, group 1 is stock, group 2 half so, and only a second gateway is ours. */
export type FirmwareMix = "stock" | "mixed" | "extended";

export type FaultRig = Awaited<ReturnType<typeof faultRig>>;

/**
 * Eight gates, idle: gate `i` is in group `i % 4 + 1`, and with two gateways the last four are on
 * the second. With `timer` the host follows a simulated RotorHazard.
 */
export async function faultRig(
  {
    gateways = 1,
    seed = 1,
    timer: hasTimer = false,
    firmware = "stock",
    ourGateway = firmware === "extended",
  }: {
    gateways?: number;
    seed?: number;
    timer?: boolean;
    firmware?: FirmwareMix;
    ourGateway?: boolean;
  } = {},
) {
  const four = (stockGroups: number[]) =>
    [1, 2, 3, 4].map((group) => ({
      group,
      bootColor: BOOT_GREEN,
      extended: firmware === "mixed" ? !stockGroups.includes(group) : firmware === "extended",
    }));
  const cable = { isCut: false };
  let hostClock!: HostClock;
  const t = await testHost({
    nodes: gateways === 1 ? [...four([1, 2]), ...four([1])] : four([1, 2]),
    gateway: { extended: ourGateway },
    upkeep: true,
    seed,
    hostClock: () => hostClock,
    prepare(track) {
      hostClock = new HostClock(track.clock);
      interceptUsb(track, hostClock, cable);
      if (gateways === 1) return;
      track.addGateway({ rf: SECOND_RF, overheadMs: 3, extended: firmware !== "stock" });
      for (const spec of four([1])) track.addNode({ ...spec, rf: SECOND_RF });
    },
  });
  for (const { mac: addr, type, group: groupId } of gateways === 1 ? [] : t.track.nodes.slice(4)) {
    const networkId = radioNetworks(t.host.repository)[1]!.id;
    t.host.repository.put(DEVICES, newDevice({ addr, type, groupId, networkId }));
  }
  const timer = timerInMemory(t.clock, hostClock.whenAwake);
  if (hasTimer) await t.put("/race/settings", { url: timer.url });
  await t.clock.advance(10_000);
  await t.post("/race/events", { type: "idle" });
  await t.clock.advance(10_000);

  const greens: { gate: number; at: number }[] = [];
  t.track.nodes.forEach((node, gate) => {
    let wasGreen = false;
    node.lightChanged.on(({ at, lights }) => {
      const isGreen = lookOf(lights) === "start";
      if (isGreen && !wasGreen) greens.push({ gate, at });
      wasGreen = isGreen;
    });
  });
  const closeHost = t[Symbol.asyncDispose];
  return Object.assign(t, {
    hostClock,
    timer,
    /** Each time that a gate turned to the start's green. */
    greens,
    looks: () => t.track.nodes.map(({ lights }) => lookOf(lights)),
    until: (time: number) => t.clock.advance(time - t.clock.now()),
    report: (type: string, rest: object = {}) => t.post("/race/events", { type, ...rest }),
    /** Kills the host: it sends and stores nothing more, and another starts `downMs` later. */
    async crash(downMs = 1000) {
      const copy = Deno.makeTempDirSync({ prefix: "racelink-crash-" });
      cpSync(t.dataDir, copy, { recursive: true });
      cable.isCut = true;
      await t.restart(async () => {
        rmSync(t.dataDir, { recursive: true });
        Deno.renameSync(copy, t.dataDir);
        await t.clock.advance(downMs);
        cable.isCut = false;
      });
    },
    async [Symbol.asyncDispose]() {
      using _timer = timer;
      await closeHost();
    },
  });
}

function interceptUsb(track: SimulatedTrack, clock: HostClock, cable: { isCut: boolean }) {
  const open = track.open.bind(track);
  const whenAwake = <T>(source: Emitter<T>) => {
    const held = new Emitter<T>();
    source.on((value) => clock.whenAwake(() => held.emit(value)));
    return held;
  };
  track.open = async (name) => {
    const link = await open(name);
    return {
      ...link,
      received: whenAwake(link.received),
      lost: whenAwake(link.lost),
      write: (bytes) => void (cable.isCut || link.write(bytes)),
    };
  };
}
