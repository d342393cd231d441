import * as v from "valibot";
import { BROADCAST, ConfigOption } from "../../protocol/constants.ts";
import { RequestError } from "../../services/base/errors.ts";
import { address, byte, type Lenient, required, text } from "../../services/base/lenient.ts";
import { toSpecials } from "../../services/fleet/option_catalog.ts";
import type { Host } from "../../services/host.ts";
import { capabilitiesOf } from "./device_rows.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";
import { ANY_OBJECT } from "./scene_schemas.ts";
import { specialFunctions, specialsSchema } from "./special_functions.ts";
import { TASK } from "./task_json.ts";

/** Accepted for old scripts, though no node acts on it: they forget their master on option 2. */
export const LEGACY_FORGET_MASTER = 0x80;
const RAW_OPTIONS: readonly number[] = [
  ConfigOption.MAC_FILTER,
  ConfigOption.FORGET_MASTER,
  ConfigOption.PERSIST_MASTER,
  ConfigOption.ACCESS_POINT,
  LEGACY_FORGET_MASTER,
  ConfigOption.REBOOT,
];

function unicast(purpose: string): Lenient<string> {
  return v.pipe(
    address(),
    v.check((mac) => !mac.endsWith(BROADCAST), `broadcast not allowed for ${purpose}`),
  );
}

const OPTION_KEY = {
  key: required(text("key"), "missing mac/key"),
  mac: required(unicast("config"), "missing mac/key"),
};
const OPTION_WRITE = v.object({ ...OPTION_KEY, value: v.optional(v.unknown()) });
const OPTION_VALUE = v.union([
  v.number(),
  v.object({ start: v.number(), stop: v.number() }),
  v.string(),
]);
const DATA = v.nullish(byte("data", "invalid option/data"));

export function specialEndpoints(host: Host): Endpoint[] {
  const { fleet: { devices, options, start }, show } = host;
  const functions = specialFunctions(host);
  return [
    endpoint({
      method: "GET",
      path: "/specials",
      summary: "The options and functions of each kind of device",
      answer: { specials: ANY_OBJECT },
      handle: () => ({ specials: specialsSchema(functions) }),
    }),
    endpoint({
      method: "POST",
      path: "/specials/config",
      summary: "Set an option on a node, as a task",
      needsIdle: true,
      body: OPTION_WRITE,
      answer: { task: TASK },
      handle: ({ body: { mac, key, value } }) => ({
        task: start.setOption({ mac, key, value }, "api"),
      }),
    }),
    endpoint({
      method: "POST",
      path: "/specials/config/import",
      summary: "Store an option's value without sending it",
      body: OPTION_WRITE,
      answer: {
        mac: v.string(),
        key: v.string(),
        value: OPTION_VALUE,
        written: v.array(v.string()),
      },
      handle({ body }) {
        const device = devices.get(body.mac);
        const option = options.find(device, body.key);
        const value = options.parse(option, body.value);
        const specials = toSpecials(option, value);
        devices.update([{ addr: device.addr, specials }]);
        return { mac: device.addr, key: option.key, value, written: Object.keys(specials) };
      },
    }),
    endpoint({
      method: "POST",
      path: "/specials/get",
      summary: "Read an option, or the firmware's build_id, back from a node",
      role: "run",
      body: v.object(OPTION_KEY),
      answer: {
        mac: v.string(),
        key: v.string(),
        value: v.optional(OPTION_VALUE),
        error: v.optional(v.string()),
      },
      async handle({ body: { mac, key } }) {
        const device = devices.get(mac);
        const value = key === "build_id"
          ? (await options.readBuildId(device))?.toString(16).padStart(8, "0")
          : await options.read(device, options.find(device, key));
        return {
          mac: device.addr,
          key,
          ...(value === undefined ? { ok: false, error: "timeout" } : { value }),
        };
      },
    }),
    endpoint({
      method: "POST",
      path: "/specials/action",
      summary: "Run one of a device's functions",
      role: "run",
      needsIdle: true,
      body: v.object({
        mac: required(unicast("action"), "missing mac/function"),
        function: v.nullish(text("function")),
        fn: v.nullish(text("fn")),
        params: v.nullish(v.record(v.string(), v.unknown(), "params must be an object"), {}),
      }),
      answer: { function: v.string(), params: ANY_OBJECT, result: v.unknown() },
      async handle({ body, readMember }) {
        const key = body.function || body.fn;
        if (!key) throw new RequestError("invalid", "missing mac/function", { field: "function" });
        const device = devices.get(body.mac);
        const offered = functions.filter(({ capability }) =>
          capabilitiesOf(device).includes(capability)
        );
        const special = offered.find((candidate) => candidate.key === key);
        if (!special) {
          const hint = `It has: ${offered.map((known) => known.key).join(", ") || "no functions"}.`;
          throw new RequestError("invalid", "function not supported for device", {
            field: "function",
            hint,
          });
        }
        const params = readMember("params", special.params, body.params);
        return { function: key, params, result: await special.run(device, params) };
      },
    }),
    endpoint({
      method: "POST",
      path: "/config",
      summary: "Send one raw CONFIG packet to one node",
      needsIdle: true,
      body: v.object({
        mac: v.nullish(unicast("config")),
        macs: v.nullish(
          v.pipe(
            v.array(unicast("config"), "select exactly one device"),
            v.maxLength(1, "select exactly one device"),
          ),
        ),
        option: v.nullish(byte("option", "invalid option/data"), 0),
        data0: DATA,
        data1: DATA,
        data2: DATA,
        data3: DATA,
        flags: DATA,
      }),
      answer: {
        sent: v.number(),
        acknowledged: v.boolean(),
        recv3: v.string(),
        option: v.number(),
        data0: v.number(),
        data1: v.number(),
        data2: v.number(),
        data3: v.number(),
      },
      async handle({ body }) {
        const { option } = body;
        const recv3 = (body.macs?.[0] ?? body.mac)?.slice(-6);
        if (!recv3) {
          throw new RequestError("invalid", "select exactly one device", { field: "mac" });
        }
        if (!RAW_OPTIONS.includes(option)) {
          throw new RequestError("invalid", "unknown config option", {
            field: "option",
            hint: `Use one of ${RAW_OPTIONS.join(", ")}.`,
          });
        }
        const data = [
          body.data0 ?? body.flags ?? 0,
          body.data1 ?? 0,
          body.data2 ?? 0,
          body.data3 ?? 0,
        ] as const;
        const command = {
          source: "api",
          command: "config",
          subject: `Option ${option} on ${recv3}`,
        } as const;
        const acknowledged = await show.activity.track(
          command,
          () => options.sendRaw(recv3, { option, data }),
        );
        return {
          sent: 1,
          acknowledged,
          recv3,
          option,
          data0: data[0],
          data1: data[1],
          data2: data[2],
          data3: data[3],
        };
      },
    }),
  ];
}
