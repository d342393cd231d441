// Sends one request, and notes each promise that its answer breaks.
import { MARKUP } from "./mutations.ts";
import type { World } from "./world.ts";

export interface Attempt {
  readonly method: string;
  readonly route: string;
  readonly path: string;
  readonly type?: string;
  readonly body?: BodyInit;
}

/** Wording that only a programmer's mistake or a library's default produces. */
const UNCLEAR =
  /\[object \w+\]|Cannot (read|convert)|is not (a function|iterable)|^Invalid \w+: |call stack|os error/;
const LONGEST_MESSAGE = 1000;

function faultOf(response: Response, text: string): string | undefined {
  const type = response.headers.get("content-type") ?? "";
  if (type.includes("html") && text.includes(MARKUP)) return "unescaped markup";
  if (response.status < 400) return undefined;
  // Scripts for the Python host expect this one for an unknown preset.
  const isInherited = text.includes('"action failed","hint":"preset_not_found');
  if (response.status === 500 && !isInherited) return "a 500";
  // The pairing page is itself the answer to a client that is not let in.
  if (text.includes('name="code"') && type.includes("html")) return undefined;
  if (!type.includes("json")) return "an error that is not JSON";
  const { ok, error, busy } = JSON.parse(text);
  if (busy) return undefined;
  if (ok !== false || typeof error !== "string" || error === "") return "no message";
  if (error.length > LONGEST_MESSAGE) return "a message that repeats a long input";
  return UNCLEAR.test(error) ? "an unclear message" : undefined;
}

/** Where what was stored comes out again. */
const VIEWS: [RegExp, string[]][] = [
  [/scenes|rl_presets/, ["/scenes", "/scenes/edit/:key", "/api/scenes/:key/export"]],
  [/rl_presets/, ["/presets", "/presets/edit/:key"]],
  [/devices|groups/, ["/devices", "/devices/groups", "/devices/:addr", "/devices.csv"]],
  [/scenes|devices|groups|places|race_/, ["/"]],
  [/race_|time/, ["/race"]],
  [/uploads|preset_file/, ["/updates"]],
  [/networks/, ["/settings/networks", "/api/metrics"]],
  [/show$|shows/, ["/settings/backup", "/api/backup"]],
  [/grants/, ["/settings/access"]],
  [/osc|mqtt/, ["/settings/control"]],
  [/wled_devices|clocks/, ["/settings/lights"]],
];

function viewsOf(collections: string[]): string[] {
  return VIEWS.flatMap(([stored, views]) =>
    collections.some((name) => stored.test(name)) ? views : []
  );
}

async function describe({ method, path, body }: Attempt): Promise<string> {
  const text = await new Response(body).text();
  return `${method} ${path} ${text}`.replace(/(.{1,12}?)\1{20,}/gs, "$1$1…").slice(0, 1200);
}

export class Probe {
  /** The first example of each kind of fault, by route. */
  readonly faults = new Map<string, string>();
  readonly accepted = new Set<string>();

  constructor(private readonly world: World) {}

  /** Gives the text of the answer. */
  async try(attempt: Attempt): Promise<string> {
    const { world } = this;
    const { method, route, path, type, body } = attempt;
    const before = world.stored();
    const response = await world.send(path, {
      method,
      body: method === "GET" ? undefined : body,
      headers: type ? { "content-type": type } : {},
    });
    const isStream = response.headers.get("content-type")?.includes("event-stream");
    const text = isStream ? String(await response.body?.cancel()) : await response.text();
    const found = new Map<string, string>();
    const note = (fault: string, detail = text) =>
      found.set(`${method} ${route}: ${fault}`, detail);

    const fault = faultOf(response, text);
    if (fault) note(fault);
    const isRefused = response.status >= 400 && response.status < 500;
    if (response.status < 400) this.accepted.add(`${method} ${route}`);
    const after = world.stored();
    const changed = Object.keys({ ...before, ...after }).filter((key) =>
      before[key] !== after[key]
    );
    if (changed.length > 0 && isRefused) note(`a refusal changed ${changed.join(", ")}`);
    for (const view of viewsOf(changed)) {
      const shown = await world.send(world.path(`/racelink${view}`));
      const text = await shown.text();
      const fault = faultOf(shown, text);
      if (fault) note(`${fault} from ${view} afterwards`, text);
    }
    if (changed.length > 0 || (!isRefused && method !== "GET")) await world.reset();
    for (const line of world.t.logLines.splice(0)) {
      if (/ ERROR /.test(line) && response.status !== 500) note("an error in the log", line);
    }
    if ("polluted" in {}) note("a polluted prototype");
    for (const [fault, detail] of found) {
      if (this.faults.has(fault)) continue;
      const outcome = `${response.status} ${detail.slice(0, 300)}`;
      this.faults.set(fault, `${await describe(attempt)} -> ${outcome}`);
    }
    return text;
  }
}
