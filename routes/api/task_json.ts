// A task and its result, which has its own shape for each task name.
import * as v from "valibot";
import { SOURCES } from "../../services/base/source.ts";

const [TEXT, NUMBER, BOOLEAN] = [v.string(), v.number(), v.boolean()];
const [TEXT_OR_NULL, NUMBER_OR_NULL] = [v.nullable(TEXT), v.nullable(NUMBER)];
const MACS = v.array(TEXT);
const each = v.entriesFromList;
export const ANY_OBJECT = v.record(TEXT, v.unknown());

export const RF_JSON = v.object(
  each(["freq_hz", "bw_khz_x10", "sf", "cr_den", "sync_word", "tx_power_dbm", "preamble"], NUMBER),
);

const ON_CHANNEL = { mac: TEXT, channel_id: NUMBER, channel_name: TEXT };
const KNOWN_NODES = v.array(v.object({ ...ON_CHANNEL, name: TEXT, network_id: TEXT }));

const CHANNEL_SCAN = v.object({
  ok: BOOLEAN,
  ...each(["ident_mac", "gateway_id", "error"], TEXT_OR_NULL),
  region: TEXT,
  channels: v.array(
    v.object({ channel_id: NUMBER, name: TEXT, freq_hz: NUMBER, macs: MACS, rivals: MACS }),
  ),
  lost: v.array(v.object({ mac: TEXT, name: TEXT, known: BOOLEAN, channel_id: NUMBER })),
  channels_scanned: v.array(NUMBER),
  channels_result: v.array(v.object({
    channel_id: NUMBER,
    channel_name: TEXT,
    rf_config: RF_JSON,
    responders: MACS,
    known: KNOWN_NODES,
    unknown: v.array(v.object({ mac: TEXT })),
    error: TEXT_OR_NULL,
  })),
  all_known: KNOWN_NODES,
  all_unknown: v.array(v.object(ON_CHANNEL)),
  summary: v.object(each(["channels", "responders_total", "known_count", "unknown_count"], NUMBER)),
});

const CHANNEL_CHANGE = v.object({
  ok: BOOLEAN,
  network_id: TEXT,
  ident_mac: TEXT_OR_NULL,
  stage: v.picklist(["pre-check", "verification", "gateway-migration", "done"]),
  error: v.optional(TEXT),
  ...each(["moved", "skipped", "stranded"], MACS),
  per_device: v.array(
    v.object({ mac: TEXT, status: v.picklist(["pushed", "verified", "stranded"]) }),
  ),
  summary: v.object({
    ...each(["total_devices_on_network", "push_count", "pushed_ok", "pushed_fail"], NUMBER),
    ...each(["skipped_already_target", "skipped_offline", "verified"], MACS),
  }),
});

const UPDATE_RUN = v.looseObject({
  ok: BOOLEAN,
  baseUrl: TEXT,
  errors: v.array(TEXT),
  hostWifi: v.looseObject(each(["wasEnabled", "enabled", "restored"], BOOLEAN)),
  devices: v.array(v.looseObject({
    ...each(["addr", "name", "expectedMac"], TEXT),
    groupId: NUMBER,
    ok: BOOLEAN,
    outcome: v.nullable(v.picklist(["updated", "skipped", "rolled_back", "failed", "fetched"])),
    ...each(["error", "cure"], TEXT_OR_NULL),
    ...each(["changed", "warnings"], v.array(TEXT)),
  })),
});

const RESULTS: readonly [names: string[], result: v.GenericSchema][] = [
  [
    ["discover"],
    v.object({
      found: NUMBER,
      ...each(["createdGroupId", "targetGroupId"], NUMBER_OR_NULL),
      discoveryGroup: v.union([NUMBER, v.literal("all")]),
      warning: v.optional(TEXT),
    }),
  ],
  [
    ["status"],
    v.object({
      groupId: NUMBER_OR_NULL,
      ...each(["selectionCount", "updated", "retried", "retried_success"], NUMBER),
      missing: MACS,
    }),
  ],
  [
    ["bulk_set_group", "force_groups"],
    v.object(each(["changed", "skipped_offline", "timed_out", "total"], NUMBER)),
  ],
  [
    ["special_config"],
    v.object({
      mac: TEXT,
      key: TEXT,
      value: v.union([NUMBER, v.object({ start: NUMBER, stop: NUMBER })]),
    }),
  ],
  [
    ["prepare_race"],
    v.object({
      ok: BOOLEAN,
      prepared: NUMBER,
      total: NUMBER,
      devices: v.array(v.object({ addr: TEXT, name: TEXT, ok: BOOLEAN, error: TEXT_OR_NULL })),
    }),
  ],
  [["channel_scan"], CHANNEL_SCAN],
  [["bring_home"], v.object(each(["moved", "stranded"], MACS))],
  [["rf_migration", "onboarding_case_b"], CHANNEL_CHANGE],
  [["onboarding_case_c"], v.object({ ok: BOOLEAN, paired: MACS, failed: MACS })],
  [
    ["migrate_groups_to_network"],
    v.object({ ok: BOOLEAN, ...each(["moved", "skipped", "failed", "stranded"], MACS) }),
  ],
  [
    ["clear_master_persist"],
    v.object({
      ...each(["ok", "forget_master"], BOOLEAN),
      ...each(["cleared", "skipped", "failed"], MACS),
    }),
  ],
  [["fwupdate", "presets_download"], UPDATE_RUN],
];

const SNAPSHOT = {
  ...each(["id", "started_ts", "elapsed_s"], NUMBER),
  source: v.picklist(SOURCES),
  state: v.picklist(["running", "done", "error"]),
  ended_ts: NUMBER_OR_NULL,
  ...each(["cancelled", "cancel_requested"], BOOLEAN),
  meta: ANY_OBJECT,
  ...each(["rx_replies", "rx_window_events", "rx_count_delta_total"], NUMBER),
  last_error: TEXT_OR_NULL,
};

export const TASK: v.GenericSchema = v.union([
  ...RESULTS.map(([names, result]) =>
    v.object({ name: v.picklist(names), ...SNAPSHOT, result: v.nullable(result) })
  ),
  v.object({
    name: v.pipe(
      TEXT,
      v.notValues(RESULTS.flatMap(([names]) => names)),
      v.description("Any other task"),
    ),
    ...SNAPSHOT,
    result: v.nullable(ANY_OBJECT),
  }),
]);
