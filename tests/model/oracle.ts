// What each gate should show, from the rules alone. It reads the track, and never asks the host.
import { SimulatedNode } from "../../services/simulator/node.ts";
import type { FaultRig } from "../support/fault_rig.ts";
import { lookOf } from "../support/true_looks.ts";
import { OWN_BRIGHTNESS, PLAYLIST_LOOKS, PLAYLISTS } from "./presets.ts";
import type { WifiGate } from "./wifi_gates.ts";

const EARLY_MS = 5;
const START_WINDOW_MS = 250 + EARLY_MS;
/** A green on some of the groups that had no notice must first arm them. */
const ARMING_MS = 500;
/** A packet that is with the gateway cannot be taken back. */
const IN_FLIGHT_MS = 150;
/** Extended gates are told of the green this long ahead, and show it unless they hear otherwise. */
const NOTICE_MS = 330;
/** The longest short cue. */
const FLASH_MS = 1500;
/** A start must be given if nothing has gone wrong for this long before it. */
const CALM_MS = 3000;
/** A preset has its own brightness until the packet behind four groups' copies has arrived. */
const LOADING_MS = 800;
/** A playlist that is loaded anew stands still for a moment. */
const RESTARTING_MS = 100;
/** How long a WiFi light may go unread, and then take to be put right. */
const POLL_MS = { latch: 1600, look: 10_600 };
const ABORT_LOOK_MS = 4000;
/** The looks that end a race are each seen for a while, and all of them within this time. */
const ENDINGS = { looks: ["time_up", "winner", "stop", "abort"], ms: 10_000 };
/** How long a gate that can be reached may be wrong. With loss, other looks are judged at the end. */
const PATIENCE_MS = { latch: 2000, look: 3500, latchWithLoss: 60_000, pairing: 45_000 };

export interface Gate {
  node: SimulatedNode | WifiGate;
  /** Its group as first numbered. */
  group: number;
  /** More than one where the rules leave a choice. */
  lasting: string[];
  short: { look: string; until: number }[];
  changedAt: number;
  pairedAt: number;
  greenUntil: number;
  abortEndsAt: number;
  loadedAt: number;
  playedAt: number;
  /** Until the host's next poll, a WiFi light may show what another master has set. */
  takenUntil: number;
}

export interface Race {
  source: "manual" | "api" | "rotorhazard";
  /** `void` after a missed start or a false start, until the race is cleared. */
  phase: "staging" | "racing" | "void";
  /** Infinity until a `start` event. */
  startAt: number;
  greenBy?: number;
  /** From when no green may be sent. */
  cancelledAt: number;
  isFalseStart?: boolean;
  /** A green that was on air when it was cancelled may stand or not. */
  wasOnAir?: boolean;
}

export class Oracle {
  readonly gates: Gate[];
  readonly faults: string[] = [];
  blackout = false;
  safety = false;
  master = 255;
  race: Race | undefined;
  /** The groups in their present order. */
  order = [1, 2, 3, 4];
  isHostDown = false;
  isTimerSilent = false;
  /** When something last stood in the way of a start. */
  troubleAt = -Infinity;
  /** When the host last could not reach some gates. */
  cutOffAt = -Infinity;
  latchedAt = -Infinity;
  lookChangedAt = -Infinity;
  #lastStart: Race | undefined;

  constructor(
    private readonly t: FaultRig,
    private readonly world: { isLossy: boolean; startGroups: number[]; firmware: string },
    readonly wifiGates: WifiGate[] = [],
  ) {
    this.gates = [...t.track.nodes, ...wifiGates].map((node) => ({
      node,
      group: node.group,
      lasting: ["idle"],
      short: [],
      changedAt: -Infinity,
      pairedAt: this.now,
      greenUntil: -Infinity,
      abortEndsAt: Infinity,
      loadedAt: -Infinity,
      playedAt: -Infinity,
      takenUntil: -Infinity,
    }));
    for (const gate of this.gates) {
      let [wasGreen, flashEndsAt] = [false, -Infinity];
      gate.node.lightChanged.on(({ lights }) => {
        // No frame is drawn between the loading of a playlist and that of its first entry.
        if (PLAYLISTS[lights.presetId ?? 0]) return;
        const isGreen = lookOf(lights) === "start";
        // A gate that has heard nothing since a flash over its green has only stayed green.
        const staysGreen = this.now === flashEndsAt &&
          (this.race?.phase === "racing" || this.#mayHaveMissed(this.now - FLASH_MS));
        if (isGreen && !wasGreen && !staysGreen) this.#turnedGreen(gate);
        [wasGreen, flashEndsAt] = [isGreen, lights.flash?.until ?? -Infinity];
        if (lights.brightness === OWN_BRIGHTNESS) gate.loadedAt = this.now;
      });
    }
  }

  get now() {
    return this.t.clock.now();
  }

  get isLatched() {
    return this.blackout || this.safety;
  }

  get isAnnounced() {
    const toStartMs = (this.race?.startAt ?? Infinity) - this.now;
    return this.world.firmware !== "stock" && toStartMs > 0 && toStartMs < NOTICE_MS;
  }

  get startGates() {
    return this.gates.filter(({ group }) => this.world.startGroups.includes(group));
  }

  /** The rule: blackout, else the safety stop, else a short cue or the lasting look. */
  wanted({ lasting, short }: Gate): string[] {
    if (this.blackout) return ["dark"];
    if (this.safety) return ["safety"];
    if (this.master === 0) return lasting.includes("safety") ? ["dark", "safety"] : ["dark"];
    return [...lasting, ...short.filter(({ until }) => until > this.now).map(({ look }) => look)];
  }

  isRight(gate: Gate) {
    const { lights } = gate.node;
    const look = lookOf(lights);
    if (!this.wanted(gate).includes(look)) return false;
    if (look === "dark") return true;
    if (look === "safety") return !this.safety || lights.brightness >= 127;
    if (PLAYLIST_LOOKS.includes(look)) {
      // It must be running, and no packet can keep its entries from their own brightness.
      if (gate.node.playlist.id !== null) gate.playedAt = this.now;
      return this.now - gate.playedAt <= RESTARTING_MS ||
        gate.short.some(({ until }) => until > this.now);
    }
    if (this.now < gate.loadedAt + LOADING_MS) return true;
    // No look here is dimmer than a quarter.
    return lights.brightness <= this.master && lights.brightness >= this.master / 4;
  }

  /** Call it before anything changes what `gates` should show. */
  changing(gates = this.gates) {
    for (const gate of gates) {
      if (this.wanted(gate).includes("start")) gate.greenUntil = this.now + IN_FLIGHT_MS;
      gate.changedAt = Math.max(gate.changedAt, this.now);
    }
  }

  show(looks: string[], gates = this.gates) {
    if (!this.isLatched) this.changing(gates);
    this.lookChangedAt = this.now;
    for (const gate of gates) {
      gate.lasting = looks;
      gate.abortEndsAt = looks.includes("abort") ? this.now + ABORT_LOOK_MS : Infinity;
    }
  }

  /** A look of the race waits for one that ended it, but never for green. */
  showInTurn(look: string) {
    const until = this.now + ENDINGS.ms;
    const held = this.gates.flatMap((gate) => {
      const looks = gate.lasting.filter((each) => ENDINGS.looks.includes(each));
      gate.short.push(...looks.map((look) => ({ look, until })));
      return looks;
    });
    this.show([look]);
    if (held.length > 0) this.lookChangedAt = until;
  }

  allow(looks: string[], gates = this.gates) {
    for (const gate of gates) gate.lasting = [...new Set([...gate.lasting, ...looks])];
  }

  taken(light: WifiGate) {
    this.gates.find(({ node }) => node === light)!.takenUntil = this.now + POLL_MS.look;
  }

  stage(source: Race["source"], startAt: number) {
    this.race = { source, phase: "staging", startAt: Infinity, cancelledAt: Infinity };
    this.show(["staging"], this.startGates);
    if (startAt < Infinity) this.startAt(startAt);
  }

  startAt(startAt: number) {
    const mustArm = startAt === this.now && this.startGates.length < this.gates.length;
    const greenBy = startAt + START_WINDOW_MS + (mustArm ? ARMING_MS : 0);
    const race = this.#lastStart = Object.assign(this.race!, { startAt, greenBy });
    this.t.clock.exactlyAt(greenBy, () => {
      if (this.race !== race || race.phase !== "staging") return;
      if (race.cancelledAt === Infinity && this.troubleAt < startAt - CALM_MS) {
        this.#fail("no gate turned green, though nothing was in the way");
      }
      this.miss();
    });
  }

  /** No green may be sent from now on. The gates may go idle at once or at the instant. */
  cancelGreen() {
    if (this.race?.phase !== "staging") return;
    this.race.cancelledAt = Math.min(this.race.cancelledAt, this.now);
    this.allow(["idle"]);
  }

  miss() {
    this.cancelGreen();
    Object.assign(this.race!, { phase: "void" });
    this.allow(["idle"]);
    this.show(this.race!.wasOnAir ? ["idle", "start"] : ["idle"], this.startGates);
  }

  /** Judges every gate. Call it ten times a second. */
  judge() {
    const { t, now, race } = this;
    const isHostAway = this.isHostDown || t.hostClock.isHalted;
    const isAllOut = t.track.gateways.every(({ port }) => !port.isPresent);
    const isTimerAway = this.isTimerSilent && race?.source === "rotorhazard";
    if (isHostAway || isAllOut || isTimerAway || this.isLatched) {
      this.troubleAt = Math.max(this.troubleAt, now);
    }
    if (isHostAway || t.track.gateways.some(({ port }) => !port.isOpen)) this.cutOffAt = now;
    for (const gate of this.gates) {
      const { node } = gate;
      if (now >= gate.abortEndsAt) {
        this.show(gate.lasting.map((look) => look === "abort" ? "idle" : look), [gate]);
      }
      if (!(node instanceof SimulatedNode)) {
        if (isHostAway) gate.changedAt = Math.max(gate.changedAt, now);
        if (isHostAway && now < gate.takenUntil) this.taken(node);
        if (this.isLatched) gate.takenUntil = Math.min(gate.takenUntil, now + POLL_MS.latch);
        const patienceMs = this.isLatched ? PATIENCE_MS.latch : PATIENCE_MS.look;
        const isDue = now - gate.changedAt > patienceMs && now > gate.takenUntil;
        if (isDue && !this.isRight(gate)) this.failLook(gate);
        continue;
      }
      const gateway = t.track.gateways.find(({ storedRf }) => storedRf.freqHz === node.rf.freqHz)!;
      const isAway = isHostAway || !node.isOn || !gateway.port.isPresent;
      const isPaired = node.master && node.group === this.order.indexOf(gate.group) + 1;
      if (isAway || isPaired || race?.phase === "staging") gate.pairedAt = now;
      if (isAway || !isPaired) gate.changedAt = Math.max(gate.changedAt, now);
      const { isLossy } = this.world;
      if (!isLossy && now - gate.pairedAt > PATIENCE_MS.pairing) {
        this.#fail(`${this.name(gate)} is still not in its group`);
      }
      const patienceMs = this.isLatched
        ? isLossy ? PATIENCE_MS.latchWithLoss : PATIENCE_MS.latch
        : isLossy
        ? Infinity
        : PATIENCE_MS.look;
      if (now - gate.changedAt > patienceMs && !this.isRight(gate)) this.failLook(gate);
    }
  }

  failLook(gate: Gate) {
    const { lights } = gate.node;
    const wanted = this.wanted(gate).join(" or ");
    this.#fail(`${this.name(gate)} shows ${lookOf(lights)} at ${lights.brightness}, not ${wanted}`);
  }

  name(gate: Gate) {
    return `gate ${this.gates.indexOf(gate)}`;
  }

  /** Whether what the host had to say since then may not have arrived. */
  #mayHaveMissed(since: number) {
    const { t, world } = this;
    return world.isLossy || this.cutOffAt > since || this.isHostDown || t.hostClock.isHalted ||
      t.track.gateways.some(({ port }) => !port.isOpen);
  }

  /** Whether word of a cancelled start may have been lost. Even so, green comes only at its instant. */
  #isBeyondRecall({ startAt }: Race) {
    return this.world.firmware !== "stock" && this.now <= startAt + EARLY_MS &&
      this.#mayHaveMissed(startAt - NOTICE_MS);
  }

  /** Green is right only as the lasting look, or in the quarter second in which it becomes that. */
  #turnedGreen(gate: Gate) {
    const { now } = this;
    if (this.wanted(gate).includes("start")) return;
    const race = this.#lastStart;
    const lagMs = race && this.#isBeyondRecall(race) ? NOTICE_MS : IN_FLIGHT_MS;
    const isOnTime = race && this.startGates.includes(gate) && now >= race.startAt - EARLY_MS &&
      now <= Math.min(race.greenBy!, race.cancelledAt + lagMs) &&
      (!this.isLatched || now <= this.latchedAt + lagMs);
    if (!isOnTime && now <= Math.max(gate.greenUntil, gate.takenUntil)) return;
    if (!isOnTime) return this.#fail(`${this.name(gate)} turned green`);
    if (race !== this.race) return;
    race.wasOnAir = true;
    if (race.cancelledAt < Infinity) return this.allow(["start"], this.startGates);
    // A straggler's green may land just after a false start, and does not undo that.
    if (race.phase !== "staging") return;
    race.phase = "racing";
    this.show(["start"], this.startGates);
  }

  #fail(fault: string) {
    this.faults.push(`at ${Math.round(this.now)} ms ${fault}`);
  }
}
