import { userInfo } from "node:os";
import { systemClock } from "../services/base/clock.ts";
import { examine } from "../services/doctor/doctor.ts";
import { netshProgram } from "../services/ota/wifi/netsh.ts";
import { nmcliProgram } from "../services/ota/wifi/nmcli.ts";
import { systemPorts } from "../services/radio/links/system_ports.ts";
import type { Settings } from "./arguments.ts";
import { findRunningHost } from "./running_host.ts";

const DETAIL_COLUMN = 19;

/** Prints each finding with its cure. False if any would keep the host from working. */
export async function doctorCommand(settings: Settings): Promise<boolean> {
  const findings = await examine({
    ...settings,
    runningAt: await findRunningHost(settings.dataDir),
    user: userInfo().username,
    ports: systemPorts,
    nmcli: nmcliProgram(),
    netsh: Deno.build.os === "windows" ? netshProgram() : undefined,
    clock: systemClock,
  });
  for (const { status, subject, detail, cure } of findings) {
    console.log(`${status.toUpperCase().padEnd(6)}${subject}`.padEnd(DETAIL_COLUMN) + detail);
    if (cure) console.log(`Cure: ${cure}`.replace(/^(?=.)/gm, " ".repeat(DETAIL_COLUMN)));
  }
  return findings.every(({ status }) => status !== "fail");
}
