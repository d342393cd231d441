import * as v from "valibot";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import { type Catalog, catalogFromLists } from "../wled/catalog.ts";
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
const NamesSchema = v.array(v.string());

/** Typed calls to one address, with the lists that rarely change kept. */
export class WledConnection {
  readonly #client: WledClient;
  readonly #call: { signal?: AbortSignal };
  #catalog: { build: string; catalog: Catalog } | undefined;
  #presets: { savedAt: number; members: Member[] } | undefined;

  constructor(readonly url: string, options: ConnectionOptions) {
    const { clock, signal, turns, timeoutMs = TIMEOUT_MS } = options;
    this.#client = new WledClient({ baseUrl: url, clock, timeoutMs, turns });
    this.#call = { signal };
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

  /** The names of the device's own effects and palettes. */
  async catalog({ ver, release, fxcount }: WledReport["info"]): Promise<Catalog> {
    const build = `${ver} ${release} ${fxcount}`;
    if (this.#catalog?.build !== build) {
      const eff = understood(NamesSchema, await this.#client.getJson("/json/eff", this.#call));
      if (eff.length < fxcount) throw new WledError("garbled", "its effect list came cut short");
      const pal = understood(NamesSchema, await this.#client.getJson("/json/pal", this.#call));
      this.#catalog = { build, catalog: catalogFromLists({ eff, fxdata: [], pal }) };
    }
    return this.#catalog.catalog;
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
