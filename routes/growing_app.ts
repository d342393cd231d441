import type { Hono } from "hono";
import type { UpgradeWebSocket } from "hono/ws";
import { finishInSteps, loadModule, onFirstUse } from "../services/base/first_use.ts";
import { atOnce } from "../services/base/steps.ts";
import type { Host } from "../services/host.ts";
import { betweenCues } from "../services/radio/between_cues.ts";
import type { Endpoint } from "./api/endpoint.ts";
import { API_ROOT } from "./api/root.ts";
import { type MadeLists, START_LISTS } from "./api/start_endpoints.ts";
import { apiApp } from "./api_app.ts";
import { RaceRules } from "./race_rules/race_rules.ts";
import { Presses } from "./ui/machinery/presses.ts";
import { mountSafetyPresses } from "./ui/shared/safety_presses.ts";

/**
 * The app in three sizes: the routes of a race, the whole JSON API, and that with the pages. Each
 * is built when a request first needs it, and takes the place of the one before.
 */
export class GrowingApp {
  #app: Hono;
  #hasPages = false;
  readonly #rules: RaceRules;
  readonly #made: MadeLists;

  constructor(
    private readonly host: Host,
    private readonly socketsFor: (app: Hono) => Promise<UpgradeWebSocket>,
  ) {
    this.#rules = new RaceRules(host);
    this.#made = new Map(START_LISTS.map((list) => [list, list(host)]));
    const endpoints = [...this.#made.values()].flat();
    this.#app = this.#withSafetyPresses(atOnce(apiApp(host, this.#rules, endpoints)));
  }

  get app(): Hono {
    return this.#app;
  }

  readonly fetch: Hono["fetch"] = (request, env) => {
    if (this.#hasPages) return this.#app.fetch(request, env);
    const path = this.#app.getPath(request);
    const method = request.method === "HEAD" ? "GET" : request.method;
    const [matches] = this.#app.router.match(method, path);
    if (matches.some(([[, route]]) => route.method === method)) {
      return this.#app.fetch(request, env);
    }
    const grow = path.startsWith(`${API_ROOT}/`) ? this.#withApi : this.withPages;
    return grow(betweenCues(this.host)).then((app) => app.fetch(request, env), (error) => {
      this.host.log.error(`Could not load the code for ${path}`, error);
      const hint = "The log says why. If RaceLink was updated while it ran, restart it.";
      return Response.json({ ok: false, error: "This part could not be loaded", hint }, {
        status: 500,
      });
    });
  };

  #withSafetyPresses(app: Hono): Hono {
    mountSafetyPresses(new Presses(app, this.host, this.#rules));
    return app;
  }

  readonly #endpoints = onFirstUse<Endpoint[]>(async (pause) => {
    await this.host.loadOptionalParts(pause);
    const { listEndpoints } = await loadModule<typeof import("./api/endpoints.ts")>(
      import.meta.resolve("./api/endpoints.ts"),
      pause,
    );
    return await finishInSteps(listEndpoints(this.host, this.#made), pause);
  });

  readonly #withApi = onFirstUse<Hono>(async (pause) => {
    const endpoints = await this.#endpoints(pause);
    const app = await finishInSteps(apiApp(this.host, this.#rules, endpoints), pause);
    if (!this.#hasPages) this.#app = this.#withSafetyPresses(app);
    return this.#app;
  });

  readonly withPages = onFirstUse<Hono>(async (pause) => {
    const endpoints = await this.#endpoints(pause);
    const { mountPages } = await loadModule<typeof import("./ui/pages.ts")>(
      import.meta.resolve("./ui/pages.ts"),
      pause,
    );
    const app = await finishInSteps(apiApp(this.host, this.#rules, endpoints), pause);
    await pause?.();
    const upgradeWebSocket = await this.socketsFor(app);
    await finishInSteps(
      mountPages(app, this.host, this.#rules, endpoints, upgradeWebSocket),
      pause,
    );
    this.#hasPages = true;
    return this.#app = app;
  });
}
