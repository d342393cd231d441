// Windows' `netsh wlan`. Its labels are translated, so what it prints is read by its shape.
import { Buffer } from "node:buffer";
import { errorMessage } from "../../base/errors.ts";

export interface NetshResult {
  readonly ok: boolean;
  readonly text: string;
}

/** Takes the words after `netsh wlan`. Never rejects. */
export type RunNetsh = (args: readonly string[]) => Promise<NetshResult>;

const PROCESS_TIMEOUT_MS = 20_000;
const CONSOLE_CODE_PAGE = 1;
const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Runs `command` with no shell. */
export function netshProgram(command: readonly [string, ...string[]] = ["netsh"]): RunNetsh {
  const [program, ...leading] = command;
  return async (args) => {
    const signal = AbortSignal.timeout(PROCESS_TIMEOUT_MS);
    try {
      const options = { args: [...leading, "wlan", ...args], signal };
      const { success, stdout } = await new Deno.Command(program, options).output();
      return { ok: success, text: signal.aborted ? "netsh did not answer" : decode(stdout).trim() };
    } catch (error) {
      return { ok: false, text: `netsh did not start: ${errorMessage(error)}` };
    }
  };
}

/** Some versions print UTF-8, and others the console's code page. */
function decode(bytes: Uint8Array<ArrayBuffer>): string {
  const text = new TextDecoder().decode(bytes);
  if (!text.includes("\uFFFD") || Deno.build.os !== "windows") return text;
  const kernel = Deno.dlopen("kernel32.dll", {
    MultiByteToWideChar: {
      parameters: ["u32", "u32", "buffer", "i32", "buffer", "i32"],
      result: "i32",
    },
  });
  const wide = Buffer.alloc(2 * bytes.length);
  const count = kernel.symbols
    .MultiByteToWideChar(CONSOLE_CODE_PAGE, 0, bytes, bytes.length, wide, bytes.length);
  kernel.close();
  return wide.toString("utf16le", 0, 2 * count);
}

/** What stands after the first colon of each indented line. */
function valuesIn(text: string): string[] {
  return text.split("\n").filter((line) => /^\s/.test(line) && line.includes(":"))
    .map((line) => line.slice(line.indexOf(":") + 1).trim());
}

export interface NetshInterface {
  readonly name: string;
  /** The saved network that it is on. */
  readonly profile?: string;
}

/** Empty also where Windows withholds them, as it does while location services are off. */
export async function netshInterfaces(run: RunNetsh): Promise<NetshInterface[]> {
  const { text } = await run(["show", "interfaces"]);
  const profiles = valuesIn((await run(["show", "profiles"])).text);
  return text.split(/\r?\n[ \t]*\r?\n/).map(valuesIn)
    .filter((values) => values.some((value) => GUID.test(value)))
    .map((values) => {
      const signalAt = values.findIndex((value) => /^\d+\s*%$/.test(value));
      const afterSignal = signalAt < 0 ? [] : values.slice(signalAt + 1);
      const profile = afterSignal.find((value) => profiles.includes(value));
      return { name: values[0] ?? "", profile };
    });
}

/** Those that Windows last saw without a password. It rescans when it likes. */
export async function openNetworks(run: RunNetsh): Promise<string[]> {
  const { text } = await run(["show", "networks"]);
  return text.split(/^SSID \d+\s*: ?/m).slice(1).flatMap((block) => {
    const [ssid = "", ...details] = block.split(/\r?\n/);
    return details.some((line) => /WPA|WEP/.test(line)) ? [] : [ssid.trim()];
  });
}

/** Whether this computer has a WiFi adapter that netsh can use. */
export async function canUseNetsh(run: RunNetsh): Promise<boolean> {
  const { ok, text } = await run(["show", "drivers"]);
  return ok && valuesIn(text).length > 0;
}

/** A profile that Windows joins only when told, and looks for without waiting for a scan. */
export function profileXml(name: string, ssid: string, password: string): string {
  const escaped = password.replace(/[<>&"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const keyType = /^[0-9a-f]{64}$/i.test(password) ? "networkKey" : "passPhrase";
  const [authentication, encryption] = password ? ["WPA2PSK", "AES"] : ["open", "none"];
  const key = password &&
    `<sharedKey><keyType>${keyType}</keyType><protected>false</protected>` +
      `<keyMaterial>${escaped}</keyMaterial></sharedKey>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<WLANProfile xmlns="http://www.microsoft.com/networking/WLAN/profile/v1">
  <name>${name}</name>
  <SSIDConfig>
    <SSID><hex>${Buffer.from(ssid).toString("hex").toUpperCase()}</hex></SSID>
    <nonBroadcast>true</nonBroadcast>
  </SSIDConfig>
  <connectionType>ESS</connectionType>
  <connectionMode>manual</connectionMode>
  <MSM><security>
    <authEncryption>
      <authentication>${authentication}</authentication>
      <encryption>${encryption}</encryption>
      <useOneX>false</useOneX>
    </authEncryption>
    ${key}
  </security></MSM>
</WLANProfile>
`;
}
