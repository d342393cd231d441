import * as v from "valibot";
import { address, required, text } from "../../services/base/lenient.ts";
import { type AcceptanceRecord, SIGHTS, STEPS } from "../../services/commissioning/records.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

export const MOVES = ["next", "back", "again"] as const;
export const STEP = v.optional(v.picklist(STEPS, `step must be one of ${STEPS.join(", ")}`));
export const SIGHT = v.picklist(SIGHTS, `seen must be null, or one of ${SIGHTS.join(", ")}`);
export const SIGNATURE = v.object({
  checked_by: v.optional(text("checked_by", 80), ""),
  notes: v.optional(text("notes", 300), ""),
});

const RECORD = v.object({
  id: v.string(),
  finished_ts: v.number(),
  show: v.string(),
  checked_by: v.string(),
  notes: v.string(),
  simulated: v.boolean(),
  accepted: v.boolean(),
  lights: v.array(v.object({
    addr: v.string(),
    name: v.string(),
    group: v.string(),
    signal_dbm: v.nullable(v.number()),
    volts: v.nullable(v.number()),
    faults: v.array(v.string()),
  })),
});

const STATE = {
  step: v.nullable(v.picklist(STEPS)),
  waiting_for: v.nullable(v.string()),
  shown: v.boolean(),
  seen: v.record(v.string(), v.picklist(SIGHTS)),
  records: v.array(v.object({ id: v.string(), finished_ts: v.number(), accepted: v.boolean() })),
};

export function isAccepted({ lights }: AcceptanceRecord): boolean {
  return lights.every(({ faults }) => faults.length === 0);
}

function recordJson(record: AcceptanceRecord): object {
  const { id, finishedAt, show, checkedBy, notes, isSimulated, lights } = record;
  return {
    record: {
      id,
      finished_ts: finishedAt / 1000,
      show,
      checked_by: checkedBy,
      notes,
      simulated: isSimulated,
      accepted: isAccepted(record),
      lights: lights.map(({ signalDbm, ...light }) => ({ ...light, signal_dbm: signalDbm })),
    },
  };
}

export function commissioningEndpoints({ commissioning: check }: Host): Endpoint[] {
  const state = (): object => {
    const { walk } = check;
    const seen = Object.entries(walk?.findings ?? {})
      .map(([addr, own]) => [addr, walk && own.seen[walk.step]]).filter(([, sight]) => sight);
    return {
      step: walk?.step ?? null,
      waiting_for: check.waitingFor ?? null,
      shown: check.isShown,
      seen: Object.fromEntries(seen),
      records: check.records().map((record) => (
        { id: record.id, finished_ts: record.finishedAt / 1000, accepted: isAccepted(record) }
      )),
    };
  };
  const summaries = {
    next: "Take the track check's step as seen, and begin the next",
    back: "Return to the track check's step before",
    again: "Show the track check's step again",
  };
  return [
    endpoint({
      method: "GET",
      path: "/commissioning",
      summary: "The guided track check, and the acceptance records",
      answer: STATE,
      handle: state,
    }),
    endpoint({
      method: "POST",
      path: "/commissioning",
      summary: "Start a track check",
      answer: STATE,
      handle: () => check.begin("api").then(state),
    }),
    endpoint({
      method: "DELETE",
      path: "/commissioning",
      summary: "Cancel the track check",
      answer: STATE,
      handle: () => check.cancel("api").then(state),
    }),
    ...MOVES.map((move) =>
      endpoint({
        method: "POST",
        path: `/commissioning/${move}`,
        summary: summaries[move],
        body: v.object({ step: STEP }),
        answer: STATE,
        handle: ({ body }) => check[move]("api", body.step).then(state),
      })
    ),
    endpoint({
      method: "POST",
      path: "/commissioning/seen",
      summary: "Note what a light shows instead in this step; null takes that back",
      body: v.object({
        addr: required(address(), "addr is required"),
        seen: v.nullable(SIGHT),
        step: STEP,
      }),
      answer: STATE,
      handle({ body }) {
        check.note(body.addr, body.seen, body.step);
        return state();
      },
    }),
    endpoint({
      method: "POST",
      path: "/commissioning/finish",
      summary: "End the track check after its last step, and store its acceptance record",
      body: SIGNATURE,
      answer: { record: RECORD },
      handle: ({ body }) =>
        recordJson(check.finish({ checkedBy: body.checked_by, notes: body.notes })),
    }),
    endpoint({
      method: "GET",
      path: "/commissioning/records/:id",
      summary: "One acceptance record",
      answer: { record: RECORD },
      handle: ({ param }) => recordJson(check.record(param("id"))),
    }),
    endpoint({
      method: "DELETE",
      path: "/commissioning/records/:id",
      summary: "Delete an acceptance record",
      answer: STATE,
      handle({ param }) {
        check.deleteRecord(param("id"));
        return state();
      },
    }),
  ];
}
