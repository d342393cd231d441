import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { parseInput } from "../../services/base/lenient.ts";
import type { Source } from "../../services/base/source.ts";
import type { Host } from "../../services/host.ts";
import {
  FrameSchema,
  isFrameLength,
  MAX_PIXELS,
  PictureSchema,
  ReadingsSchema,
  SoundSchema,
} from "../../services/live/inputs.ts";
import { changeSettings, LIVE_SETTINGS, LiveChangesSchema } from "../../services/live/settings.ts";
import { INPUTS, MAX_FEEDS, type Sources } from "../../services/live/sources.ts";
import type { Params, Target } from "../../services/scenes/actions.ts";
import { draftScene } from "../../services/scenes/parse/inputs.ts";
import { FEED, LIVE_ENTRIES, USUAL_FEED } from "../../services/scenes/parse/live_look.ts";
import { Place } from "../../services/scenes/parse/place.ts";
import { parseTarget } from "../../services/scenes/parse/targets.ts";
import { endingOf } from "../../services/show/show.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const LIGHTS = v.array(v.looseObject({
  addr: v.string(),
  name: v.string(),
  source: v.string(),
  state: v.picklist(["showing", "waiting", "covered", "failed"]),
  problem: v.nullable(v.string()),
}));
const SETTINGS = v.object(
  v.entriesFromList(["flashes_per_second", "near_dbm", "far_dbm", "fade_ms"], v.number()),
);
const TAKEN = { showing: v.pipe(v.number(), v.description("The lights that show a live look")) };

const LookSchema = v.object({
  target: v.optional(
    v.pipe(v.unknown(), v.description("As in a scene's action; all WiFi lights by default")),
    { kind: "broadcast" },
  ),
  ...LIVE_ENTRIES,
});

/** Plays one `live` action, so that latches, ranks and the activity log treat it as any look. */
export async function giveLiveLook(
  { live, show }: Host,
  { target, params, source }: { target: Target; params: Params; source: Source },
): Promise<void> {
  await live.open();
  const label = params.source === "none" ? "Live look ended" : `Live look: ${params.source}`;
  const actions = [{ kind: "live", target, params }];
  const scene = draftScene({ label, playback: "precise", actions });
  const result = await show.run({ ...scene, key: "live_look" }, { source }).confirmed;
  if (result.ok) return;
  if (!result.error) {
    throw new RequestError("not_found", "There is no WiFi light in that target", {
      field: "target",
      hint: "Only WiFi lights can show a live look. Add one under Settings, WiFi lights.",
    });
  }
  throw new RequestError("conflict", `Not shown: ${endingOf(result).reason ?? result.error}`);
}

export function liveEndpoints(host: Host): Endpoint[] {
  const { live, repository } = host;
  const take = async (give: (sources: Sources) => void): Promise<object> => {
    give((await live.open()).sources);
    return { showing: live.list().filter(({ state }) => state === "showing").length };
  };
  const input = { method: "POST", role: "run", answer: TAKEN } as const;
  return [
    endpoint({
      method: "GET",
      path: "/live",
      summary: "The lights that have a live look, whether each shows it, and the settings",
      answer: { lights: LIGHTS, settings: SETTINGS },
      handle: () => ({ lights: live.list(), settings: repository.setting(LIVE_SETTINGS) }),
    }),
    endpoint({
      method: "POST",
      path: "/live",
      summary: "Give WiFi lights a live source, or take it away with the source none",
      role: "run",
      body: LookSchema,
      answer: { lights: LIGHTS },
      async handle({ body: { target: given, ...params } }) {
        const target = parseTarget(given, new Place("target"));
        await giveLiveLook(host, { target, params, source: "api" });
        return { lights: live.list() };
      },
    }),
    endpoint({
      method: "PUT",
      path: "/live/settings",
      summary: "Change the flash limit or the beacons' range; absent members stay",
      body: LiveChangesSchema,
      answer: { settings: SETTINGS },
      handle({ body }) {
        changeSettings(repository, body);
        return { settings: repository.setting(LIVE_SETTINGS) };
      },
    }),
    endpoint({
      ...input,
      path: "/live/sound",
      summary: "The sound just now: its level, its bands from low to high, and a beat",
      body: SoundSchema,
      handle: ({ body }) => take((sources) => sources.takeSound(body)),
    }),
    endpoint({
      ...input,
      path: "/live/picture",
      summary: "The picture just now, made small",
      body: PictureSchema,
      handle: ({ body }) => take((sources) => sources.takePicture(body)),
    }),
    endpoint({
      ...input,
      path: "/live/beacons",
      summary: "A beacon's signal in dBm, or several under readings",
      body: ReadingsSchema,
      handle: ({ body }) => take((sources) => sources.takeReadings(body)),
    }),
    endpoint({
      ...input,
      path: "/live/frames",
      summary: "A raw frame, which is stretched to each light that shows its feed",
      body: FrameSchema,
      handle: ({ body }) => take((sources) => sources.takeFrame(body.feed, body.pixels)),
    }),
    endpoint({
      ...input,
      path: "/live/frames/raw",
      summary: "The same as bytes, three to a pixel; ?feed=a,b shares them equally between feeds",
      upload: true,
      async handle({ context: { req } }) {
        const names = (req.query("feed") ?? USUAL_FEED).split(",");
        const feeds = names.map((feed) => parseInput(v.object({ feed: FEED }), { feed }).feed);
        const bytes = new Uint8Array(await req.arrayBuffer());
        const size = bytes.length / feeds.length;
        if (feeds.length > MAX_FEEDS || !isFrameLength(size)) {
          throw new RequestError("invalid", `${bytes.length} bytes are not a frame for each feed`, {
            hint:
              `Send 1 to ${MAX_PIXELS} pixels of three bytes for each of up to ${MAX_FEEDS} feeds.`,
          });
        }
        return await take((sources) =>
          feeds.forEach((feed, place) =>
            sources.takeFrame(feed, bytes.slice(place * size, (place + 1) * size))
          )
        );
      },
    }),
    endpoint({
      ...input,
      path: "/live/stop",
      summary: "Say that an input has stopped, so that the looks underneath return at once",
      body: v.object({ input: v.picklist(INPUTS, `input must be one of ${INPUTS.join(", ")}`) }),
      handle: ({ body }) => take((sources) => sources.stop(body.input)),
    }),
  ];
}
