import { sleep } from "../../base/clock.ts";
import { stopIfCancelled, UpdateFailure } from "../failure.ts";
import type { FirmwareImage, ImageFacts } from "../image/esp_image.ts";
import { hasRestarted, type NodeInfo, readInfo } from "./node_info.ts";
import { unlessConnectionFault } from "./connection_fault.ts";
import { uploadFirmware } from "./transfer.ts";
import { reenter, type Visit } from "./visit.ts";

export interface FlashOptions {
  readonly image: FirmwareImage;
  /** Uploads in all, where one breaks off. */
  readonly retries: number;
  readonly skipValidation: boolean;
  onAttempt(attempt: number): void;
}

const RETRY_PAUSE_MS = 3000;
/** Long enough for a dark frame to reach the LEDs. */
const DARKEN_MS = 200;
const WATCH_POLL_MS = 2000;
/** WLED goes back to its old firmware after five crashes in a row. */
const MAX_CRASHES = 6;

/** Uploads the image and returns once the device is seen to run it. */
export async function flash(
  visit: Visit,
  before: NodeInfo,
  { image: { facts, bytes }, retries, onAttempt, ...options }: FlashOptions,
): Promise<NodeInfo> {
  const { route, security, announce } = visit;
  // The host has judged the fit; WLED's own check wants equal names and cannot look into gzip.
  const skipValidation = options.skipValidation || facts.compressed ||
    facts.wled?.release !== before.release;
  let isOutsideSubnet = route.viaAccessPoint;
  let lastReason = "";
  for (let attempt = 1; attempt <= retries; attempt++) {
    stopIfCancelled(visit.cancel);
    announce("UNLOCK");
    await security.allowUpdate({ isOutsideSubnet });
    stopIfCancelled(visit.cancel);
    onAttempt(attempt);
    announce("UPLOAD_FW", `Uploading firmware (try ${attempt}/${retries})`);
    const reply = await route.alone(async () => {
      await darken(visit);
      return await uploadFirmware(route.client, { bytes, skipValidation }, visit.shutdown);
    });
    if (reply.kind === "rejected") {
      const cure = "It still has its old firmware. Check that the image is meant for it.";
      throw new UpdateFailure(`it rejected the image: ${reply.reason}`, cure);
    }
    if (reply.kind === "denied") {
      if (isOutsideSubnet || !reply.reason.includes("subnet")) {
        const cure = "Check its Security settings, PIN and OTA password.";
        throw new UpdateFailure(`it refused the update: ${reply.reason}`, cure);
      }
      isOutsideSubnet = true;
      attempt--;
      continue;
    }
    if (reply.kind !== "not_sent") {
      const after = await reenter(visit, "the upload");
      announce("VERIFY");
      const didRestart = hasRestarted(before, after) || describe(before) !== describe(after);
      if (didRestart) {
        visit.owedRestart.clear();
        return verify(visit, facts, { before, after });
      }
      if (reply.kind === "accepted") {
        const cure = "Retry. If it stays dark, switch it off and on first.";
        throw new UpdateFailure("it took the image but never restarted", cure, "harmed");
      }
    }
    lastReason = reply.reason;
    await sleep(visit.clock, RETRY_PAUSE_MS, visit.cancel);
  }
  throw new UpdateFailure(
    `the upload broke off, on try ${retries} because ${lastReason}`,
    "It still has its old firmware. Bring the computer closer and retry.",
  );
}

/** Watches a device on its new firmware, since one that crashes soon after starting rolls back. */
export async function watch(
  visit: Visit,
  first: NodeInfo,
  { image, seconds }: { image: ImageFacts; seconds: number },
): Promise<void> {
  const { route, clock, cancel } = visit;
  let [latest, crashes, deadline] = [first, 0, clock.now() + seconds * 1000];
  while (clock.now() < deadline && crashes < MAX_CRASHES && !cancel.aborted) {
    visit.announce("WATCH");
    await sleep(clock, WATCH_POLL_MS, cancel);
    const polled = await readInfo(route.client, clock);
    const info = polled?.mac === first.mac
      ? polled
      : await reenter(visit, "running the new firmware for a while");
    if (!runs(info, image)) throw rolledBack(info);
    if (hasRestarted(latest, info)) {
      crashes++;
      deadline = clock.now() + seconds * 1000;
    }
    latest = info;
  }
  if (crashes === 0) return;
  throw new UpdateFailure(
    `it restarted by itself on the new firmware (${crashes} times)`,
    "Check its battery. If that is good, put the earlier image back on it.",
    "harmed",
  );
}

/** As far as can be told: two stock builds of one WLED release look alike. */
export function runs(info: NodeInfo, { wled, buildId }: ImageFacts): boolean {
  const hasNames = !wled || (info.ver === wled.version && info.release === wled.release);
  return hasNames && (info.buildId ?? null) === buildId;
}

/** WLED freezes its LEDs for the upload, so a blackout called meanwhile would not show. */
async function darken(visit: Visit): Promise<void> {
  visit.owedRestart.note(true);
  // `nn` keeps the change from being passed on to other WLEDs.
  const off = { on: false, tt: 0, udpn: { nn: true } };
  // The upload that follows reports a connection that is gone, and is tried again.
  await visit.route.client.postJson("/json/state", off).catch(unlessConnectionFault);
  await sleep(visit.clock, DARKEN_MS);
}

function verify(
  { warn }: Visit,
  image: ImageFacts,
  { before, after }: Record<"before" | "after", NodeInfo>,
): NodeInfo {
  if (!runs(after, image)) throw rolledBack(after);
  if (image.buildId === null && describe(before) === describe(after)) {
    warn("It restarted, but reports the same version as before, so a rollback would not show.");
  }
  return after;
}

function rolledBack(info: NodeInfo): UpdateFailure {
  return new UpdateFailure(
    `it came back with ${describe(info)} instead of the new firmware`,
    "The image does not start on this board. Take another build.",
    "rolled_back",
  );
}

function describe({ ver, release, buildId }: NodeInfo): string {
  return ["WLED", ver, release, buildId && `build ${buildId}`].filter(Boolean).join(" ");
}
