import * as v from "valibot";
import { required, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import {
  cuePads,
  lightsByScene,
  PADS_PER_PAGE,
  setPads,
} from "../../services/show/pit_wall/cue_pads.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const NO_LIST = "pads must be a list of scene keys";

const PADS_ANSWER = {
  pads: v.array(v.object({
    key: v.string(),
    label: v.string(),
    page: v.number(),
    lit: v.boolean(),
    running: v.boolean(),
  })),
};

export function padEndpoints({ repository, show }: Host): Endpoint[] {
  const answer = (): object => {
    const lit = lightsByScene(repository, show.layers);
    const running = show.runs.list().map(({ key }) => key);
    return {
      pads: cuePads(repository).map(({ key, label }, index) => ({
        key,
        label,
        page: Math.floor(index / PADS_PER_PAGE) + 1,
        lit: lit.has(key),
        running: running.includes(key),
      })),
    };
  };
  return [
    endpoint({
      method: "GET",
      path: "/pads",
      summary: "The pit wall's pads in order; `lit` means that the scene's look is on the track",
      answer: PADS_ANSWER,
      handle: answer,
    }),
    endpoint({
      method: "PUT",
      path: "/pads",
      summary: "Choose and order the pads by scene key. A scene that is left out has none",
      body: v.object({ pads: required(v.array(text("Each of pads"), NO_LIST), NO_LIST) }),
      answer: PADS_ANSWER,
      handle({ body }) {
        setPads(repository, body.pads);
        return answer();
      },
    }),
  ];
}
