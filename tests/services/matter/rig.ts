import type { Launch } from "../../../services/matter/bridge_process.ts";
import type { BridgeReport, BridgeSetup } from "../../../services/matter/messages.ts";
import type { TestHostOptions } from "../../support/test_host.ts";
import { controlHost } from "../control/rig.ts";

export const UNPAIRED = {
  codes: { qr: "MT:Y.K90C0R15U1AI4LO10", manual: "20186347550" },
  controllers: [],
};

/** Stands in for the child process, which only commissioning_test.ts may start. */
export function standIns() {
  const bridges: {
    setup: BridgeSetup;
    report: (report: BridgeReport) => void;
    end: (how: string) => void;
    ending?: string;
    isHung?: boolean;
  }[] = [];
  const launchMatter: Launch = (setup, report) => {
    const { promise: ended, resolve } = Promise.withResolvers<string>();
    const bridge: typeof bridges[number] = {
      setup,
      report,
      end: (how) => resolve(bridge.ending ??= how),
    };
    bridges.push(bridge);
    return {
      ended,
      stop: () => bridge.isHung || bridge.end("stopped"),
      kill: () => bridge.end("killed"),
    };
  };
  return { bridges, launchMatter };
}

/** `controlHost`, with Matter switched on. */
export async function matterHost(options: TestHostOptions = {}) {
  const { bridges, launchMatter } = standIns();
  const t = await controlHost({ launchMatter, ...options });
  await t.put("/matter", { enabled: true });
  await t.until(() => bridges.length === 1, 1);
  const devices = async () => (await t.get("/matter/devices")).devices;
  const device = async (name: string) =>
    (await devices()).find((each: { name: string }) => each.name === name);
  return Object.assign(t, {
    bridges,
    devices,
    device,
    status: async () => (await t.get("/matter")).matter,
    /** Sends a change as the bridge does, and lets it take effect. */
    async change(name: string, change: object, thenMs = 1000) {
      const { id } = await device(name);
      const answer = await t.request("POST", "/matter/commands", { device: id, ...change });
      await t.clock.advance(thenMs);
      return answer;
    },
  });
}
