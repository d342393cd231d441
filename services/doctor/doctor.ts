import type { Clock } from "../base/clock.ts";
import { errorMessage } from "../base/errors.ts";
import { Connection } from "../networks/connection.ts";
import { groundsFor } from "../networks/port_watcher.ts";
import { canUseNetsh, type RunNetsh } from "../ota/wifi/netsh.ts";
import type { RunNmcli } from "../ota/wifi/nmcli.ts";
import { checkNmcli } from "../ota/wifi/nmcli_check.ts";
import { testTimer } from "../race/rotorhazard/timer_address.ts";
import type { PortFinder } from "../radio/link.ts";
import { checkDatabase, checkDataFolder } from "./data_checks.ts";
import type { Finding } from "./finding.ts";
import { webPortFault } from "./web_port.ts";

export interface Examination {
  readonly dataDir: string;
  readonly hostname: string;
  readonly port: number;
  /** None means a search of the USB serial ports. */
  readonly gateways: readonly string[];
  readonly probeAll?: boolean;
  readonly rotorhazard?: string;
  /** The address of a host that is running on this data folder. */
  readonly runningAt?: string;
  readonly user: string;
  readonly ports: PortFinder;
  readonly nmcli: RunNmcli;
  /** Only on Windows. */
  readonly netsh?: RunNetsh;
  readonly clock: Clock;
}

/** Checks what the host needs of this machine, and changes nothing. */
export async function examine(given: Examination): Promise<Finding[]> {
  const { dataDir, runningAt, rotorhazard, clock } = given;
  const exclusive: Finding[] = runningAt
    ? [{
      subject: "Host",
      status: "ok",
      detail: `running at ${runningAt}; stop it to check the database, web port and gateways`,
    }]
    : await checkWhatAHostHolds(given);
  return [
    checkDataFolder(dataDir),
    ...exclusive,
    await (given.netsh ? checkNetsh(given.netsh) : checkWifi(given)),
    ...rotorhazard ? [await checkTimer(rotorhazard, clock)] : [],
  ];
}

async function checkWhatAHostHolds(given: Examination): Promise<Finding[]> {
  const { rememberedPorts = [], ...database } = checkDatabase(given.dataDir);
  return [database, checkWebPort(given), ...await checkGateways(given, rememberedPorts)];
}

function checkWebPort(address: Examination): Finding {
  const subject = "Web port";
  const fault = webPortFault(address);
  if (fault) return { subject, status: "fail", detail: fault.message, cure: fault.details.hint };
  return { subject, status: "ok", detail: `${address.hostname}:${address.port} is free` };
}

/** Looks where the host would: at the named ports, or on USB and then at the remembered ones. */
async function checkGateways(
  given: Examination,
  remembered: readonly string[],
): Promise<Finding[]> {
  const probeAll = (names: readonly string[]): Promise<Finding[]> =>
    Promise.all(
      names.map((name) => probe(name, given, remembered)),
    );
  if (given.gateways.length > 0) return await probeAll(given.gateways);
  const isOk = ({ status }: Finding): boolean => status === "ok";
  const usb = await given.ports.list();
  const findings = await probeAll(usb);
  if (!findings.some(isOk)) {
    findings.push(...await probeAll(remembered.filter((name) => !usb.includes(name))));
  }
  if (findings.length === 0) {
    const cure = "Plug the gateway in, with a cable that carries data. To try without: --simulate";
    return [{ subject: "Gateway", status: "warn", detail: "no USB serial port found", cure }];
  }
  if (usb.length > 0 && !findings.some(isOk)) return findings;
  // The gateway is not plugged in yet, or it works and the other ports are other devices.
  return findings.map((one) => isOk(one) ? one : { ...one, status: "warn" });
}

async function probe(
  name: string,
  { ports, clock, gateways, probeAll }: Examination,
  remembered: readonly string[],
): Promise<Finding> {
  const isNamed = [...gateways, ...remembered].includes(name);
  const grounds = groundsFor(name, { portNames: gateways, probeAll, remembered });
  const subject = "Gateway";
  let connection: Connection | undefined;
  try {
    connection = new Connection(await ports.open(name, grounds), clock);
    await connection.handshake({ needsIdentity: !isNamed });
    const channel = connection.rf ? ` on ${connection.rf.freqHz / 1e6} MHz` : "";
    return { subject, status: "ok", detail: `${name} answers${channel}` };
  } catch (error) {
    // A port's message is the fault in one sentence, then the cure.
    const [detail = "", ...cure] = errorMessage(error).split(/(?<=\.) /);
    return { subject, status: "fail", detail, cure: cure.join(" ") || undefined };
  } finally {
    await connection?.close();
  }
}

async function checkWifi({ nmcli, user }: Examination): Promise<Finding> {
  const { status, detail, cure = "To have that done for you, install NetworkManager (Linux)." } =
    await checkNmcli(nmcli, user);
  const subject = "nmcli";
  return status === "ok" ? { subject, status, detail } : { subject, status: "warn", detail, cure };
}

async function checkNetsh(netsh: RunNetsh): Promise<Finding> {
  const subject = "netsh";
  if (await canUseNetsh(netsh)) return { subject, status: "ok", detail: "there is a WiFi adapter" };
  const detail = "No WiFi adapter: updates will ask you to join each access point by hand";
  return {
    subject,
    status: "warn",
    detail,
    cure: "Plug one in, and start the WLAN AutoConfig service.",
  };
}

async function checkTimer(address: string, clock: Clock): Promise<Finding> {
  const subject = "Race timer";
  try {
    return { subject, status: "ok", detail: `${(await testTimer(address, clock)).url} answers` };
  } catch (error) {
    const cure = "Open that address in a browser on this machine, and correct --rotorhazard.";
    return { subject, status: "fail", detail: errorMessage(error), cure };
  }
}
