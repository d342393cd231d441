import manifest from "../package.json" with { type: "json" };
import { serve } from "../routes/server.ts";
import { describeAccess } from "../services/access/describe_access.ts";
import type { Log } from "../services/base/log.ts";
import { webPortFault } from "../services/doctor/web_port.ts";
import { createHost } from "../services/host.ts";
import { betweenCues } from "../services/radio/between_cues.ts";
import { loadAnyAscii } from "../services/scenes/start_blocks.ts";
import type { Settings } from "./arguments.ts";
import { makeCompilerWait } from "./compiler_threads.ts";
import { returnFreedMemory } from "./freed_memory.ts";
import { localOrigin, publishAddress } from "./running_host.ts";

/** Whatever was answered is on disk already, so a shutdown that hangs can be cut short. */
const SHUTDOWN_LIMIT_MS = 10_000;
/** A command that has waited for the start goes first. */
const TUNING_DELAY_MS = 100;

function stopSignal(): Promise<Deno.Signal> {
  const signals: Deno.Signal[] = Deno.build.os === "windows"
    ? ["SIGINT", "SIGBREAK"]
    : ["SIGINT", "SIGTERM"];
  return new Promise((resolve) => {
    for (const signal of signals) Deno.addSignalListener(signal, () => resolve(signal));
  });
}

/** Runs the host until a signal stops it. */
export async function serveCommand(settings: Settings, log: Log): Promise<void> {
  const { hostname, port, dataDir } = settings;
  const stopped = stopSignal();
  // Before the host starts, so that a second copy leaves the gateways and the data folder alone.
  const fault = webPortFault(settings);
  if (fault) throw fault;
  // In the middle of a race, one failed background job must not take the lights down with it.
  globalThis.addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error("A background job failed", event.reason);
  });
  globalThis.addEventListener("error", (event) => {
    event.preventDefault();
    log.error("A background job failed", event.error);
  });

  const host = await createHost({ ...settings, log, loadOnFirstUse: true });
  try {
    const server = await serve(host, { hostname, port, loadOnFirstUse: true });
    const origin = localOrigin(hostname, server.port);
    using key = host.access.lend("Command line", "edit");
    using _address = publishAddress(dataDir, origin, log, key.token);
    const mode = settings.simulate ? " on a simulated track" : "";
    console.log(`RaceLink ${manifest.version} is running${mode}: ${origin}/racelink/`);
    console.log(`Data folder: ${dataDir}`);
    for (const line of await describeAccess(host.access, { hostname, port: server.port })) {
      console.log(line);
    }
    host.clock.after(TUNING_DELAY_MS, async () => {
      await betweenCues(host)();
      makeCompilerWait(log);
      returnFreedMemory(host);
      await betweenCues(host)();
      loadAnyAscii();
    });

    log.info(`Stopping on ${await stopped}`);
    setTimeout(() => {
      log.error("Stopping took too long, and was cut short");
      Deno.exit(1);
    }, SHUTDOWN_LIMIT_MS);
    await server.close();
  } finally {
    await host.close();
  }
}
