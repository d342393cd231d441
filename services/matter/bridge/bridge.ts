// The Matter node: an aggregator with one endpoint for each device that the host lists.
import { joinedInterfaces, lockFolder, prepareEnvironment } from "./environment.ts";
import { setTimeout as sleep } from "node:timers/promises";
import { Endpoint, ServerNode, VendorId } from "@matter/main";
import { AggregatorEndpoint } from "@matter/main/endpoints/aggregator";
import { DeviceCommissioner } from "@matter/main/protocol";
import type { BridgeSetup, Pairing } from "../messages.ts";
import { BridgedDevice } from "./bridged_device.ts";
import { HostApi } from "./host_api.ts";

/** Set aside by the Matter specification for tests, so apps call the bridge uncertified. */
const TEST_VENDOR = VendorId(0xfff1);
const TEST_PRODUCT = 0x8000;
const READ_EVERY_MS = 500;
/** The library stops advertising an unpaired node after 15 minutes, while its code is still shown. */
const INVITE_EVERY_MS = 10 * 60_000;

export class Bridge {
  readonly #devices = new Map<string, BridgedDevice>();
  readonly #closing = new AbortController();
  #invitedAt = performance.now();

  private constructor(
    private readonly node: ServerNode,
    private readonly aggregator: Endpoint,
    private readonly host: HostApi,
    private readonly lock: Disposable,
  ) {}

  static async open(setup: BridgeSetup): Promise<Bridge> {
    const lock = await lockFolder(setup.folder);
    prepareEnvironment(setup.folder);
    const node = await ServerNode.create({
      id: "bridge",
      network: { port: setup.port },
      productDescription: { name: "RaceLink", deviceType: AggregatorEndpoint.deviceType },
      basicInformation: {
        vendorId: TEST_VENDOR,
        vendorName: "RaceLink",
        productId: TEST_PRODUCT,
        productName: "RaceLink",
        productLabel: "Track lights",
        nodeLabel: "RaceLink",
        hardwareVersion: 1,
        softwareVersion: 1,
      },
    });
    const aggregator = await node.add(new Endpoint(AggregatorEndpoint, { id: "track" }));
    return new Bridge(node, aggregator, new HostApi(setup), lock);
  }

  /** Follows the host until closed. It throws when only a new process would help. */
  async run(report: (pairing: Pairing) => void): Promise<void> {
    const { signal } = this.#closing;
    let isRemoved = false;
    this.node.lifecycle.decommissioned.on(() => void (isRemoved = true));
    try {
      // An app that finds the bridge without its devices would forget their rooms.
      await this.#follow();
      const interfaces = joinedInterfaces();
      await this.node.start();
      while (!signal.aborted) {
        // The library joins multicast groups only as it starts.
        const added = joinedInterfaces().find((name) => !interfaces.includes(name));
        if (added) throw new Error(`The computer has joined a network on ${added}`);
        // The library resets such a node by itself, but it then cannot be found.
        if (isRemoved) throw new Error("Its last app has removed it");
        report(this.#pairing());
        await this.#keepInviting();
        await this.#follow();
        await sleep(READ_EVERY_MS);
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.node.close();
    this.lock[Symbol.dispose]();
  }

  async #follow(): Promise<void> {
    const readAt = performance.now();
    const listed = await this.host.devices().catch((error) => {
      // A long countdown can keep a reader waiting. Any other fault is worth telling.
      if (error?.name !== "TimeoutError" || !this.node.lifecycle.isOnline) throw error;
    });
    if (!listed) return;
    for (const [id, { endpoint }] of this.#devices) {
      if (listed.some((device) => device.id === id)) continue;
      this.#devices.delete(id);
      // Closed and not deleted, so that it has the same number if its saved show or pad returns.
      await endpoint.close();
    }
    for (const device of listed) {
      let bridged = this.#devices.get(device.id);
      if (!bridged) {
        bridged = BridgedDevice.of(device, (change) => this.host.change(device.id, change));
        this.#devices.set(device.id, bridged);
        await this.aggregator.add(bridged.endpoint);
      }
      await bridged.mirror(device, readAt);
    }
  }

  async #keepInviting(): Promise<void> {
    const { lifecycle, env } = this.node;
    if (performance.now() - this.#invitedAt < INVITE_EVERY_MS || lifecycle.isCommissioned) return;
    const commissioner = env.get(DeviceCommissioner);
    if (commissioner.isFailsafeArmed) return;
    this.#invitedAt = performance.now();
    await commissioner.endCommissioning();
    await commissioner.allowBasicCommissioning();
  }

  #pairing(): Pairing {
    const { commissioned, pairingCodes, fabrics } = this.node.state.commissioning;
    const { qrPairingCode: qr, manualPairingCode: manual } = pairingCodes;
    return {
      codes: commissioned ? null : { qr, manual },
      controllers: Object.values(commissioned ? fabrics : {})
        .map(({ label, rootVendorId }) => ({ label, vendor_id: rootVendorId })),
    };
  }
}
