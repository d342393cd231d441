// Who has a serial port open. Few programs lock one, so a lock alone does not tell.
import { basename } from "node:path";
import { setImmediate } from "node:timers";

export interface PortUse {
  /** A program that has the port open, such as "python3 (process 812)". */
  readonly holder?: string;
  /** Only root sees what other users' programs have open. */
  readonly sawEveryProgram: boolean;
}

/** A gateway may be plugged in during a race, so the search lets cues through. */
const SLICE_MS = 1;
const LOCK_FOLDER = "/run/lock";

/** What a process that ended meanwhile left is simply absent. */
function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function describe(pid: string): string | undefined {
  const name = attempt(() => Deno.readTextFileSync(`/proc/${pid}/comm`).trim());
  return name === undefined ? undefined : `${name} (process ${pid})`;
}

/** Undefined if the process is another user's. */
function holds(pid: string, device: string): boolean | undefined {
  const files: { descriptor: string; target?: string }[] = [];
  try {
    for (const { name } of Deno.readDirSync(`/proc/${pid}/fd`)) {
      files.push({
        descriptor: name,
        target: attempt(() => Deno.readLinkSync(`/proc/${pid}/fd/${name}`)),
      });
    }
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied ? undefined : false;
  }
  const count = files.filter(({ target }) => target === device).length;
  if (count !== 1) return count > 1;
  // The program behind a pseudo-terminal, such as socat, is the device. It keeps its near end open.
  const index = /^\/dev\/pts\/(\d+)$/.exec(device)?.[1];
  return !index || !files.some(({ descriptor, target }) =>
    target?.endsWith("/ptmx") &&
    attempt(() => Deno.readTextFileSync(`/proc/${pid}/fdinfo/${descriptor}`))
      ?.includes(`tty-index:\t${index}\n`)
  );
}

/** Terminal programs and ser2net leave a file with their process id, which any user can read. */
function holderByLockFile(device: string): string | undefined {
  const text = attempt(() => Deno.readTextFileSync(`${LOCK_FOLDER}/LCK..${basename(device)}`));
  const pid = /^\s*(\d+)/.exec(text ?? "")?.[1];
  return pid && describe(pid);
}

/** Looks without opening the port. */
export class PortHolders {
  /** By device. A busy port is asked after twice a second, so its last holder is asked first. */
  readonly #lastHolders = new Map<string, string>();

  async useOf(path: string): Promise<PortUse> {
    const device = await Deno.realPath(path);
    return Deno.build.os === "linux" ? await this.#onLinux(device) : await onMacOs(device);
  }

  async #onLinux(device: string): Promise<PortUse> {
    const last = this.#lastHolders.get(device);
    if (last && holds(last, device)) return { holder: describe(last), sawEveryProgram: false };
    this.#lastHolders.delete(device);
    let sawEveryProgram = true;
    let sliceStart = performance.now();
    for (const { name: pid } of [...Deno.readDirSync("/proc")]) {
      if (!/^\d+$/.test(pid)) continue;
      const isHolder = holds(pid, device);
      sawEveryProgram &&= isHolder !== undefined;
      if (isHolder) {
        this.#lastHolders.set(device, pid);
        return { holder: describe(pid), sawEveryProgram };
      }
      if (performance.now() - sliceStart < SLICE_MS) continue;
      await new Promise((resolve) => setImmediate(resolve));
      sliceStart = performance.now();
    }
    return { holder: holderByLockFile(device), sawEveryProgram };
  }
}

/** Each port has two device files there. */
async function onMacOs(device: string): Promise<PortUse> {
  const twins = ["cu", "tty"].map((kind) => device.replace(/^\/dev\/(cu|tty)\./, `/dev/${kind}.`));
  const args = ["-w", "-F", "pc", "--", ...new Set(twins)];
  const result = await new Deno.Command("/usr/sbin/lsof", { args }).output().catch(() => undefined);
  const [, pid, name] = /^p(\d+)\nc(.*)/m.exec(new TextDecoder().decode(result?.stdout)) ?? [];
  return { holder: pid && `${name} (process ${pid})`, sawEveryProgram: Deno.uid() === 0 };
}
