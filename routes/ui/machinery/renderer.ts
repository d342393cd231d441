import { fileURLToPath } from "node:url";
import { Eta } from "eta";
import type { Cancel, Clock } from "../../../services/base/clock.ts";
import type { Role } from "../../../services/access/roles.ts";
import { RequestError } from "../../../services/base/errors.ts";
import type { Log } from "../../../services/base/log.ts";
import { age, duration, icon, nameList, percent, plural, toneIcon } from "./format.ts";
import type { RenderCosts } from "./render_costs.ts";

/** A part of a page that stays current. It looks the same to everyone who may see it. */
export interface Region {
  readonly template: string;
  /** The template's data. `argument` is what the page passed to `live(name, argument)`. */
  view(argument: string): object;
  /** Sources of change besides the repository and the show, which every region follows. */
  readonly changes?: readonly { on(listener: () => void): Cancel }[];
  readonly role?: Role;
  /** Rendered even just before a start, so it must be quick on the largest show. */
  readonly prompt?: boolean;
}

interface LiveOptions {
  readonly tag?: string;
  readonly class?: string;
}

class Templates extends Eta {
  helpers: object = {};
}

/** Renders Eta templates from `views/`, and the live regions inside them. */
export class Renderer {
  readonly regions: Map<string, Region> = new Map();
  readonly #templates: Templates;
  readonly #failing = new WeakSet<Region>();
  /** The latest rendering of each region that has no argument. */
  readonly #latest = new Map<string, string>();

  constructor(clock: Clock, private readonly log: Log, private readonly costs: RenderCosts) {
    const helpers = {
      icon,
      toneIcon,
      plural,
      percent,
      duration,
      nameList,
      ago: (wallTime: number): string => age(clock.wallTime() - wallTime),
      live: this.#live.bind(this),
    };
    this.#templates = new Templates({
      views: fileURLToPath(new URL("../../../views", import.meta.url)),
      cache: true,
      functionHeader: `const { ${Object.keys(helpers).join(", ")} } = this.helpers;`,
    });
    this.#templates.helpers = helpers;
    // Eta works a template's path out afresh each time, which takes longer than most renderings.
    const paths = new Map<string, string>();
    const resolvePath = this.#templates.resolvePath.bind(this.#templates);
    this.#templates.resolvePath = (template, options) =>
      paths.getOrInsertComputed(
        `${options?.filepath} ${template}`,
        () => resolvePath(template, options),
      );
  }

  render(template: string, data: object = {}): string {
    return this.#templates.render(template, data);
  }

  /** The region that a key of the form `name` or `name:argument` stands for. */
  regionOf(key: string): Region | undefined {
    return this.regions.get(key.split(":", 1)[0] ?? "");
  }

  /** Whether rendering this region now could make a cue late. */
  mustWait(key: string): boolean {
    const region = this.regionOf(key);
    return region !== undefined && !region.prompt && this.costs.mustWait(region);
  }

  /** A view that fails becomes a notice: it must not take Blackout off the page. */
  renderRegion(key: string): string {
    const region = this.regionOf(key);
    if (!region) throw new Error(`There is no live region "${key}"`);
    try {
      const html = this.costs.measure(
        region,
        () => this.render(region.template, region.view(key.replace(/^[^:]*:?/, ""))),
      );
      if (this.regions.has(key)) this.#latest.set(key, html);
      return html;
    } catch (error) {
      const isExpected = error instanceof RequestError;
      if (!isExpected && !this.#failing.has(region)) {
        this.#failing.add(region);
        this.log.error(`Could not render ${region.template}`, error);
      }
      const text = isExpected ? error.message : "This part could not be shown. The log says why.";
      return this.render("shared/notice", { tone: "warn", text });
    }
  }

  #live(name: string, argument = "", options: LiveOptions = {}): string {
    const key = argument === "" ? name : `${name}:${argument}`;
    // A page loaded during staging gets what was last rendered, and its socket brings the rest.
    const isPutOff = this.costs.isStartNear && !this.regionOf(key)?.prompt;
    const html = isPutOff ? this.#latest.get(key) ?? "" : this.renderRegion(key);
    return this.render("shell/live", { tag: "div", ...options, key, html });
  }
}
