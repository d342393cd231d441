import { coalesce, every } from "../../services/base/clock.ts";
import { RequestError } from "../../services/base/errors.ts";
import { LIMITS } from "../../services/base/limits.ts";
import { BATTERY_THRESHOLDS } from "../../services/fleet/battery.ts";
import type { Host } from "../../services/host.ts";
import { SCENES } from "../../services/scenes/records.ts";
import { DEVICES, GROUPS } from "../../services/state/fleet_records.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { eventRecord, eventResponse } from "./event_stream.ts";
import { watchGateways } from "./gateway_events.ts";
import { masterJson } from "./master_json.ts";

const PING_MS = 15_000;
/** A client this far behind is cut off. It gets fresh state when it reconnects. */
const MAX_BACKLOG_BYTES = 512 * 1024;

type Client = ReadableStreamDefaultController<Uint8Array>;

/** Fans events out to the SSE clients, in batches and never between two packets. */
class EventStream {
  readonly #host: Host;
  readonly #clients = new Set<Client>();
  readonly #topics = new Set<string>();
  readonly #flushSoon: ReturnType<typeof coalesce>;
  #pending: [event: string, data: unknown][] = [];
  #stopPinging: (() => void) | undefined;

  constructor(host: Host) {
    const { clock, repository, gateways, fleet, show } = this.#host = host;
    this.#flushSoon = coalesce(clock, 0, () => this.#flush());
    gateways.stateChanged.on(() => {
      if (this.#clients.size > 0) this.#send("master", masterJson(host));
    });
    watchGateways(host, (event, data) => this.#send(event, data));
    gateways.changed.on((gateway) => this.#send("gateway", gateway));
    show.runs.progress.on((progress) => this.#send("scene_progress", progress));
    fleet.tasks.changed.on((task) => {
      this.#send("task", task);
      if (task.state === "done") this.#refresh("devices", "groups");
    });
    fleet.intake.heard.on(() => this.#refresh("devices"));
    fleet.telemetry.wasReset.on(() => this.#refresh("devices", "groups"));
    repository.watch([DEVICES], () => this.#refresh("devices"));
    repository.watch([GROUPS], () => this.#refresh("groups"));
    repository.watch([SCENES], () => this.#refresh("scenes"));
    repository.watch([BATTERY_THRESHOLDS], () => this.#refresh("devices"));
  }

  open(): ReadableStream<Uint8Array> {
    const { clock, fleet } = this.#host;
    if (this.#clients.size >= LIMITS.liveClients) {
      throw new RequestError("too_many", `${LIMITS.liveClients} event streams are open`, {
        hint: "Close some.",
      });
    }
    this.#flush();
    let client: Client;
    return new ReadableStream<Uint8Array>({
      start: (controller) => {
        this.#clients.add(client = controller);
        this.#stopPinging ??= every(clock, PING_MS, () => this.#write(": ping\n\n"));
        this.#write(
          eventRecord("master", masterJson(this.#host)) + eventRecord("task", fleet.tasks.latest),
          [client],
        );
      },
      cancel: () => this.#drop(client),
    }, new ByteLengthQueuingStrategy({ highWaterMark: MAX_BACKLOG_BYTES }));
  }

  #send(event: string, data: unknown): void {
    if (this.#clients.size === 0) return;
    this.#pending.push([event, data]);
    this.#flushSoon.request();
  }

  #refresh(...topics: string[]): void {
    if (this.#clients.size === 0) return;
    for (const topic of topics) this.#topics.add(topic);
    this.#flushSoon.request();
  }

  #flush(): void {
    if (this.#topics.size > 0) this.#pending.push(["refresh", { what: [...this.#topics] }]);
    if (this.#pending.length > 0) {
      this.#write(this.#pending.map((entry) => eventRecord(...entry)).join(""));
    }
    this.#pending = [];
    this.#topics.clear();
  }

  #write(text: string, clients: Iterable<Client> = this.#clients): void {
    const bytes = new TextEncoder().encode(text);
    for (const client of clients) {
      client.enqueue(bytes);
      if ((client.desiredSize ?? 0) > 0) continue;
      client.close();
      this.#drop(client);
    }
  }

  #drop(client: Client): void {
    this.#clients.delete(client);
    if (this.#clients.size > 0) return;
    this.#stopPinging?.();
    this.#stopPinging = undefined;
  }
}

export function eventEndpoints(host: Host): Endpoint[] {
  const stream = new EventStream(host);
  return [
    endpoint({
      method: "GET",
      path: "/events",
      summary:
        "Server-sent events: master, task, gateway, refresh, scene_progress, and gateway_ with bound, conflict, unbound, detached or missing",
      answer: "text/event-stream",
      handle: ({ context }) => eventResponse(context.req.raw, () => stream.open()),
    }),
  ];
}
