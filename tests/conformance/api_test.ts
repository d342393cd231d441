import { type Exception, replay, type Step, steps, transcriptHost } from "./transcript.ts";

const answer = (step: Step, status: number, response: object) =>
  Object.assign(step, { status, response, response_type: undefined, task_final: undefined });

const jsonError = (status: number): Exception => ({
  reason: "Every error is JSON, and bad input is a 400",
  amend: (step) => answer(step, status, { ok: false, error: "<string>" }),
});

const refusedBeforeTask: Exception = {
  reason: "A groupId that is no number is refused instead of starting a task that fails",
  refused: true,
  amend(step) {
    step.body = { selection: ["123456"] };
    step.task_final = { id: step.task_final.id, state: "done" };
    step.sse_refresh = ["devices", "groups"];
  },
};

const macFilterBit = (step: Step) => {
  for (const device of step.response.devices) device.configByte |= 1;
};

const EXCEPTIONS: Record<number, Exception> = {
  11: jsonError(404),
  12: jsonError(405),
  16: {
    reason: "A body that starts like JSON must parse",
    amend: (step) => step.response.error = "<string>",
  },
  17: {
    reason: "A JSON body is read whatever its content type; an empty name keeps the ids in line",
    amend: (step) => step.raw.text = '{"name":""}',
  },
  18: jsonError(400),
  19: {
    reason: "Nodes in group 0 are paired too, or they would obey nothing, not even blackout",
    amend: (step) => step.frames = ["00050211000100", "00050211000200", "00050211000300"],
  },
  26: jsonError(400),
  31: refusedBeforeTask,
  37: {
    reason: "A byte out of range is refused, not wrapped",
    refused: true,
    amend: (step) => step.body.brightness = 44,
  },
  49: {
    reason: "The newer options and functions are listed after the old ones",
    amend({ response: { specials: { WLED } } }) {
      WLED.options.push("<6 more>");
      WLED.functions.push("<2 more>");
    },
  },
  62: {
    reason: "Options can be read back",
    amend(step) {
      answer(step, 200, { ok: true, ...step.body, value: 2 });
      Object.assign(step, { frames: ["00050A5500018C"], sse_refresh: ["devices"] });
    },
  },
  63: {
    reason: "Stock nodes report their MAC filter as on; the recording's stand-ins did not",
    amend: macFilterBit,
  },
  64: {
    reason: "Effects come from WLED's own metadata, by which Solid has one colour and no palette",
    amend({ response: { schema: { ui: { mode } } } }) {
      for (const slot of ["color2", "color3", "palette"]) mode.options[0].slots[slot].used = false;
      mode.options[2] = "<any more>";
    },
  },
  66: {
    reason: "A byte out of range is refused, not wrapped",
    refused: true,
    amend: (step) => step.body.params.speed = 44,
  },
  78: jsonError(400),
  106: {
    reason: "The nodes are told their new group numbers, the offline one when it returns",
    amend(step) {
      step.frames = ["00050211000100", "00050211000200", "00050255000101"];
    },
  },
  134: {
    reason: "A start block keeps its slots",
    amend({ response: { devices } }) {
      devices[3].startblock_slots = devices[3].specials.startblock_slots = 2;
    },
  },
  136: {
    reason: "The message is our own",
    amend: (step) => step.response.gateway.last_error.reason = "<string>",
  },
  137: {
    reason: "A failed send is no success",
    amend: (step) => answer(step, 503, { ok: false, reason: "no_gateway" }),
  },
  139: {
    reason: "The message is our own",
    amend: (step) => step.response.gateway.last_error.reason = "<string>",
  },
};

Deno.test("The Python host's API transcript gets the same answers, frames and events", async () => {
  await using t = await transcriptHost();
  await replay(t, steps(1, 108), EXCEPTIONS);
  // Steps 109 to 126 wait on real sockets and have a test of their own. They start two tasks.
  await t.task("/status", { selection: ["123456"] });
  await t.task("/status", { selection: ["123456"] });
  await t.clock.advance(5000);
  await replay(t, steps(127, 141), EXCEPTIONS);
});
