import * as v from "valibot";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { type Catalog, catalogFromLists, NODE_CATALOG } from "../wled/catalog.ts";
import { type Turns, WledClient, WledError } from "../wled/http_client.ts";
import { type Member, readMembers } from "../wled/wled_json.ts";
import {
  StateSchema,
  type StateWrite,
  type WledReport,
  WledReportSchema,
  type WledState,
} from "./wled_state.ts";

export interface ConnectionOptions {
  readonly clock: Clock;
  readonly signal?: AbortSignal;
  /** For each request. */
  readonly timeoutMs?: number;
  readonly turns?: Turns;
}

const TIMEOUT_MS = 2000;
/** Lists that came cut short or not at all are asked for again after this long, then ever later. */
const FIRST_PATIENCE_MS = 10_000;
const MAX_EFFECTS = 256;
const NamesSchema = v.array(v.string());

/** Typed calls to one address, with the lists that rarely change kept. */
export class WledConnection {
  readonly #client: WledClient;
  readonly #call: { signal?: AbortSignal };
  #catalog: { build: string; catalog: Catalog; askAt: number } | undefined;
  #patienceMs = FIRST_PATIENCE_MS;
  readonly #clock: Clock;
  #presets: { savedAt: number; members: Member[] } | undefined;

  constructor(readonly url: string, options: ConnectionOptions) {
    const { clock, signal, turns, timeoutMs = TIMEOUT_MS } = options;
    this.#client = new WledClient({ baseUrl: url, clock, timeoutMs, turns });
    this.#call = { signal };
    this.#clock = clock;
  }

  connectAhead(): void {
    this.#client.connectAhead(this.#call.signal);
  }

  async read(): Promise<WledReport> {
    return understood(WledReportSchema, await this.#client.getJson("/json/si", this.#call));
  }

  /** Resolves with the state that the device then reports. */
  async write(body: StateWrite): Promise<WledState> {
    // `nn` keeps the change from being passed on to other WLEDs, which may be in other groups.
    const request = { ...body, udpn: { nn: true }, v: true };
    return understood(StateSchema, await this.#client.postJson("/json/state", request, this.#call));
  }

  /**
   * The names of the device's own effects and palettes. Those that it does not give are taken to be
   * as on a node. With `mayAsk` false nothing is waited for.
   */
  async catalog({ ver, release, fxcount }: WledReport["info"], mayAsk = true): Promise<Catalog> {
    const build = `${ver} ${release} ${fxcount}`;
    const kept = this.#catalog?.build === build ? this.#catalog : undefined;
    if (kept && (!mayAsk || this.#clock.now() < kept.askAt)) return kept.catalog;
    const eff = mayAsk ? await this.#names("/json/eff") : [];
    const pal = mayAsk ? await this.#names("/json/pal") : [];
    const catalog = catalogFromLists({
      eff: Array.from(
        { length: Math.max(Math.min(fxcount, MAX_EFFECTS), eff.length) },
        (_, id) => eff[id] ?? NODE_CATALOG.effect(id)?.name ?? "RSVD",
      ),
      fxdata: [],
      pal: pal.length > 0 ? pal : NODE_CATALOG.palettes.map(({ name }) => name),
    });
    const waitMs = eff.length >= fxcount && pal.length > 0
      ? Infinity
      : mayAsk
      ? this.#patienceMs
      : 0;
    if (mayAsk) this.#patienceMs = waitMs < Infinity ? waitMs * 2 : FIRST_PATIENCE_MS;
    this.#catalog = { build, catalog, askAt: this.#clock.now() + waitMs };
    return catalog;
  }

  async #names(path: string): Promise<string[]> {
    try {
      return understood(NamesSchema, await this.#client.getJson(path, this.#call));
    } catch (error) {
      if (error instanceof WledError && error.fault !== "aborted") return [];
      throw error;
    }
  }

  /** One of the device's stored presets; undefined if it has no such one, or no readable file. */
  async preset(id: number, { fs }: WledReport["info"]): Promise<unknown> {
    if (this.#presets?.savedAt !== fs.pmt) {
      const { status, bytes } = await this.#client.get("/presets.json", this.#call);
      if (status !== 200) return undefined;
      try {
        this.#presets = { savedAt: fs.pmt, members: readMembers(bytes, "presets.json") };
      } catch (error) {
        if (error instanceof RequestError) return undefined;
        throw error;
      }
    }
    const member = this.#presets.members.find(({ key }) => key === String(id));
    return member && JSON.parse(member.json);
  }
}

function understood<Output>(schema: v.GenericSchema<unknown, Output>, answer: unknown): Output {
  const result = v.safeParse(schema, answer);
  if (result.success) return result.output;
  throw new WledError("garbled", "it does not answer as WLED does");
}
