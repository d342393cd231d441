import * as v from "valibot";
import { RequestError } from "../../services/base/errors.ts";
import { required, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { moveToRoomierChannel, roomierChannel } from "../../services/networks/roomier_channel.ts";
import { rfToJson } from "../../services/networks/rf_json.ts";
import { HEATS_AN_HOUR, HeatsAnHourSchema } from "../../services/race/heat_pace.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { RF_JSON, STARTED_TASK } from "./network_json.ts";

const DUTY_MESSAGE = "duty_percent must be a number above 0, at most 100";
const NETWORK_ID = { network_id: v.nullish(text("network_id")) };

const AIRTIME = {
  networks: v.array(v.object({
    network_id: v.string(),
    used_ms: v.number(),
    limit_ms: v.number(),
    duty_percent: v.number(),
    limit_set_by_hand: v.boolean(),
    level: v.picklist(["ok", "high", "over"]),
    by_purpose: v.record(v.string(), v.number()),
    roomier_channel: v.nullable(v.object({
      rf_config: RF_JSON,
      duty_percent: v.number(),
      shared_with: v.nullable(v.string()),
    })),
  })),
  used_ms: v.number(),
  limit_ms: v.number(),
  warning: v.nullable(v.string()),
  heats_per_hour: v.number(),
};

function airtimeJson({ radios, repository }: Host): object {
  const uses = radios.airtime();
  const { usedMs = 0, limitMs = 0, fraction = 0, level = "ok" } = uses[0] ?? {};
  return {
    networks: uses.map((use) => {
      const offer = roomierChannel({ repository, radios }, use.networkId);
      return {
        network_id: use.networkId,
        used_ms: use.usedMs,
        limit_ms: use.limitMs,
        duty_percent: use.dutyPercent,
        limit_set_by_hand: radios.chosenDutyLimit(use.networkId) !== undefined,
        level: use.level,
        by_purpose: use.byPurpose,
        roomier_channel: offer
          ? {
            rf_config: rfToJson(offer.rf),
            duty_percent: offer.dutyPercent,
            shared_with: offer.sharedWith ?? null,
          }
          : null,
      };
    }),
    used_ms: usedMs,
    limit_ms: limitMs,
    warning: level === "ok"
      ? null
      : `${Math.round(fraction * 100)} % of this hour's airtime is used`,
    heats_per_hour: repository.setting(HEATS_AN_HOUR),
  };
}

export function airtimeEndpoints(host: Host): Endpoint[] {
  const { radios, repository, networks } = host;
  const setLimit = (id: string | null | undefined, percent: number | undefined): object => {
    const chosen = radios.airtime().filter(({ networkId }) => networkId === (id ?? networkId));
    if (chosen.length === 0) {
      throw new RequestError("not_found", "radio network not found", { field: "network_id" });
    }
    for (const { networkId } of chosen) radios.setDutyLimit(networkId, percent);
    return airtimeJson(host);
  };
  return [
    endpoint({
      method: "GET",
      path: "/airtime",
      summary: "Airtime used in the last hour, for each radio network and for the fullest",
      answer: AIRTIME,
      handle: () => airtimeJson(host),
    }),
    endpoint({
      method: "POST",
      path: "/airtime",
      summary: "Set the duty limit of one radio network, or of all",
      body: v.object({
        duty_percent: required(
          v.pipe(
            v.union([v.number(), v.string()], DUTY_MESSAGE),
            v.transform(Number),
            v.number(DUTY_MESSAGE),
            v.gtValue(0, DUTY_MESSAGE),
            v.maxValue(100, DUTY_MESSAGE),
          ),
          DUTY_MESSAGE,
        ),
        ...NETWORK_ID,
      }),
      answer: AIRTIME,
      handle: ({ body }) => setLimit(body.network_id, body.duty_percent),
    }),
    endpoint({
      method: "POST",
      path: "/airtime/reset",
      summary: "Give one radio network, or all, its channel's own duty limit again",
      body: v.object(NETWORK_ID),
      answer: AIRTIME,
      handle: ({ body }) => setLimit(body.network_id, undefined),
    }),
    endpoint({
      method: "POST",
      path: "/airtime/plan",
      summary: "Say how many heats an hour airtime is budgeted for; 0 lets the host learn it",
      body: v.object({ heats_per_hour: HeatsAnHourSchema }),
      answer: AIRTIME,
      handle({ body }) {
        repository.put(HEATS_AN_HOUR, body.heats_per_hour);
        return airtimeJson(host);
      },
    }),
    endpoint({
      method: "POST",
      path: "/networks/:id/more-airtime",
      summary: "Move a network to the free channel that allows the most airtime",
      needsIdle: true,
      answer: STARTED_TASK,
      handle: ({ param }) => ({ task: moveToRoomierChannel(networks.deps, param("id"), "api") }),
    }),
  ];
}
