import { ANY_GROUP, BROADCAST, Flag, UNASSIGNED_GROUP } from "../../../protocol/constants.ts";
import { END_PLAYLIST } from "../../../protocol/node_lights.ts";
import { drawsReply } from "../../../protocol/requests.ts";
import type { Clock } from "../../base/clock.ts";
import type { Fleet } from "../../fleet/fleet.ts";
import type { Status } from "../../fleet/roll_call.ts";
import type { Radios } from "../../radio/radios.ts";
import { deafMs } from "../../radio/reservations.ts";
import { type Device, DEVICES } from "../../state/fleet_records.ts";
import type { Repository } from "../../state/repository.ts";
import { judgeDigest, stillShows } from "../extension/digests.ts";
import { isAddressed, strangerOn } from "../per_light.ts";
import { showsPreset } from "../reconcile/preset_need.ts";
import { FULL_BRIGHTNESS } from "../wanted/brightness.ts";
import { INSISTENCE, isUrgent } from "../wanted/harm.ts";
import type { Layers } from "../wanted/layers.ts";
import type { Look } from "../wanted/look.ts";
import { contradicts, showsOtherEffect } from "./belief.ts";
import type { Believed } from "./believed.ts";
import { MAY_BE_PLAYING } from "./preset_doubt.ts";

export interface EvidenceDeps {
  readonly clock: Clock;
  readonly repository: Repository;
  readonly radios: Radios;
  readonly fleet: Fleet;
  readonly layers: Layers;
  readonly believed: Believed;
  /** Without it only urgent looks are looked after. */
  readonly upkeep: boolean;
}

/** Light packets make a node that waits to reply back off, so it is deaf for longer than usual. */
const SHORTEST_DEAFNESS_MS = 1000;
const ANNOUNCING_MS = 2000;
const COPIES_AFTER_MOVE = 3;

/** Turns what the host hears of nodes and gateways into belief. It repairs nothing. */
export function gatherEvidence(
  { clock, repository, radios, fleet, layers, believed, upkeep }: EvidenceDeps,
): void {
  const matters = (device: Device): boolean => {
    const { isKnown, harm } = layers.top(device);
    return isKnown && (upkeep || isUrgent(harm));
  };
  const lose = (device: Device): void => believed.lose([device].filter(matters));
  const strayed = new Set<string>();
  const takeContradiction = (device: Device, status: Status): void => {
    const lights = believed.lightsOf(device);
    if (!matters(device)) return;
    // Giving up the whole look would start a playlist anew.
    if (showsPreset(lights)) return believed.suspectPreset(device, { hasOwnBrightness: true });
    lose(device);
    if (lights.brightness === 0 || !showsOtherEffect(status, lights)) return;
    // Once is a lost packet. Twice may be a playlist that its button or its boot preset began.
    if (strayed.delete(device.addr)) believed.suspectPreset(device, { ends: MAY_BE_PLAYING });
    else strayed.add(device.addr);
  };
  const takeStatus = (device: Device, status: Status): void => {
    const [look, { isLost, preset: { replaced } }] = [layers.top(device), believed.of(device)];
    const lights = believed.lightsOf(device);
    if (isLost) return;
    if (look.isKnown) {
      const [wanted, isBlackout] = [layers.wanted(look), look.layer === "blackout"];
      const verdict = judgeDigest(status, { wanted, believed: lights, isBlackout });
      if (verdict === "right") believed.confirm(device);
      else if (verdict) believed.lose([device], { keepsOffset: verdict === "wrong look" });
      else if ((status.flags ^ lights.lastFlags) & Flag.OFFSET_MODE) lose(device);
      else if (showsPreset(lights) && replaced && stillShows(status, replaced)) {
        // What took every copy may have hit the others too, and a playlist then begins anew in step.
        for (const other of fleet.devices.onNetwork(device.networkId)) {
          if (believed.of(other).preset.replaced !== replaced) continue;
          believed.suspectPreset(other, { loads: 0, replaced: undefined });
        }
      } else if (contradicts(status, lights)) takeContradiction(device, status);
    } else if (
      look.layer === "lasting" && layers.master === FULL_BRIGHTNESS &&
      lights.brightness === look.lights.brightness && lights.brightness !== status.brightness &&
      believed.of(device).look.count > 1
    ) {
      layers.forget(device, status.brightness);
      believed.assume([device], { ...lights, brightness: status.brightness });
    }
  };

  // A host that has just started takes it that the last one had its way, until a gateway is there.
  const lit = (device: Device): Look =>
    layers.top(device).layer === "blackout" ? layers.in("lasting", device) : layers.top(device);
  for (const [look, alike] of Map.groupBy(fleet.devices.list(), lit)) {
    const isDark = alike.some((device) => layers.top(device) !== look);
    believed.assume(alike, { ...layers.wanted(look), ...isDark && { brightness: 0 } });
  }
  // No layer need name the preset any more that such a node still plays.
  for (
    const device of fleet.devices.list().filter((each) => fleet.presetFades.hasHadPreset(each))
  ) {
    believed.suspectPreset(device, { ends: MAY_BE_PLAYING });
  }
  repository.watch([DEVICES], () => believed.keepOnly((addr) => repository.get(DEVICES, addr)));
  // Whatever happened while a gateway, or the host, was away has gone unseen.
  radios.attachmentChanged.on(({ networkId, isAttached }) => {
    if (!isAttached) return;
    const lights = fleet.devices.onNetwork(networkId).filter(matters);
    believed.doubt([...lights, strangerOn(networkId)]);
    // Doubt only brings copies, and an armed light gets none.
    believed.lose(lights.filter((device) => layers.top(device).lights.armed));
  });
  radios.sent.on(({ networkId, request, airtimeMs }) => {
    if (airtimeMs === 0 || deafMs(request) === 0) return;
    const asked = fleet.devices.onNetwork(networkId).filter((device) =>
      isAddressed(request, device) && fleet.telemetry.presence(device) !== "offline"
    );
    believed.deafen(asked, clock.now() + Math.max(deafMs(request), SHORTEST_DEAFNESS_MS));
  });
  // A node that has yet to learn its number may have obeyed any group's packet, or missed its own.
  radios.sent.on(({ networkId, request, airtimeMs }) => {
    const isForGroup = request.receiver === BROADCAST && "groupId" in request &&
      request.groupId !== ANY_GROUP;
    if (airtimeMs === 0 || !isForGroup || drawsReply(request)) return;
    believed.lose(
      fleet.devices.moving().filter((device) =>
        device.networkId === networkId && fleet.telemetry.presence(device) !== "offline" &&
        matters(device)
      ),
    );
  });
  fleet.intake.heard.on(({ device, heard: { reply, receiver, isMarked } }) => {
    // It answers the last host, say, and was deaf since that asked. One with a slot never is.
    const isUnasked = receiver !== BROADCAST && !isMarked && !believed.mayWaitToReply(device);
    if (isUnasked && radios.get(device.networkId).scheduler.transmitter?.isSharedAir) lose(device);
    believed.heard(device);
    if (reply.op === "STATUS_REPLY") takeStatus(device, reply);
  });
  // A rebooted node announces itself once more, unasked and deaf. No status tells of a missed preset.
  const booting = new Map<Device, { look: Look; until: number }>();
  radios.sent.on(({ request, airtimeMs }) => {
    if (request.op !== "PRESET" || request.presetId === END_PLAYLIST || airtimeMs === 0) return;
    for (const [device, { look, until }] of booting) {
      const isNews = isAddressed(request, device) && layers.top(device) !== look;
      if (until > clock.now() && !isNews) continue;
      booting.delete(device);
      if (until > clock.now()) believed.deafen([device], until);
    }
  });
  fleet.pairing.paired.on(({ device, hadRebooted }) => {
    if (hadRebooted && upkeep) {
      for (const [earlier, { until }] of booting) if (until <= clock.now()) booting.delete(earlier);
      booting.set(device, { look: layers.top(device), until: clock.now() + ANNOUNCING_MS });
    }
    // It may have obeyed another group's packets until now, and old firmware lights up when paired.
    if (!hadRebooted) {
      const neighbours = fleet.devices.onNetwork(device.networkId);
      if (neighbours.some((other) => believed.of(other).preset.ends.count === 0)) {
        believed.suspectPreset(device, { ends: MAY_BE_PLAYING });
      }
      // An urgent look's every copy would drown the acknowledgements of those that follow it.
      const { layer, harm } = layers.top(device);
      const kept = (pauses: readonly number[]): number =>
        layer === "lasting" ? Math.max(pauses.length - COPIES_AFTER_MOVE, 0) : 0;
      const { lookMs, offsetMs } = INSISTENCE[harm];
      return believed.doubt([device].filter(matters), {
        look: kept(lookMs),
        offset: kept(offsetMs),
      });
    }
    if (!upkeep && !isUrgent(layers.in("lasting", device).harm)) layers.forget(device);
    believed.rebooted(device, { isLost: matters(device) });
  });
  fleet.options.relit.on(lose);
  // A sweep can pair a node before it announces itself, and then it is deaf when its look comes.
  fleet.intake.identified.on(({ device, groupId, isAnnouncement }) => {
    if (isAnnouncement && groupId !== UNASSIGNED_GROUP) lose(device);
  });
}
