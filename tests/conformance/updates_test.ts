import assert from "node:assert/strict";
import { sha256 } from "../../services/ota/store/blob_store.ts";
import { sampleImage } from "../../services/simulator/wled/sample_image.ts";
import transcript from "../fixtures/api-transcript.json" with { type: "json" };
import { listen } from "../support/sse.ts";
import { updateRig } from "../support/update_rig.ts";
import { assertMatches } from "./matching.ts";
import { type Exception, type Step, steps } from "./transcript.ts";

const IMAGE = sampleImage();
const IMAGE_FACTS = { size: IMAGE.length, sha256: sha256(IMAGE) };
const REFRESH_WITHIN_MS = 50;
const [OPEN, CLOSE] = ["0009051100010401000000", "0009051100010400000000"];

/** The recording's host had run 13 tasks, and had no WiFi connection to go back to. */
function inOurWorld({ response, task_final: task }: Step) {
  response.task.id = task.id -= 13;
  task.result.hostWifi.restored = true;
}

const EXCEPTIONS: Record<number, Exception> = {
  114: {
    reason: "The selected file names the presets",
    amend: (step) => step.response.presets = [{ value: "01", label: "Red" }],
  },
  115: {
    reason: "A file that is not firmware is refused",
    refused: true,
    amend(step) {
      step.form.file.text = IMAGE;
      Object.assign(step.response.file, IMAGE_FACTS);
    },
  },
  117: {
    reason: "It lists the image that was sent in its place",
    amend: (step) => Object.assign(step.response.files[0], IMAGE_FACTS),
  },
  125: {
    reason: "The node is backed up, unlocked, given its group and verified in a second visit",
    amend(step) {
      inOurWorld(step);
      const { meta, result } = step.task_final;
      Object.assign(meta, { stage: "VERIFY", message: "Verifying" });
      Object.assign(result.fw, IMAGE_FACTS);
      Object.assign(result.devices[0].info_before, { arch: "ESP32-S3", ver: "16.0.0" });
      step.frames = [OPEN, OPEN, CLOSE];
    },
  },
  126: {
    reason: "The node serves the presets that it was just sent",
    amend(step) {
      inOurWorld(step);
      const { file, files } = step.task_final.result;
      file.size = files[0].size = '{"0":{},"1":{"n":"Red"}}'.length;
    },
  },
};

function toForm(fields: Step) {
  const form = new FormData();
  for (const [name, value] of Object.entries<Step>(fields)) {
    form.set(name, typeof value === "string" ? value : new File([value.text], value.filename));
  }
  return form;
}

Deno.test("The Python host's recorded upload and update requests get the same answers", async () => {
  await using rig = await updateRig(0, { nodes: [{ ...transcript.fleet[0], paired: true }] });
  const { t } = rig;
  await using events = await listen(t);
  const saved: Record<string, string> = { wled: rig.wifi.baseUrl };
  const filledIn = (value: unknown) =>
    value && JSON.parse(JSON.stringify(value).replace(/\$(\w+)/g, (_, name) => saved[name]!));
  const send = ({ method, path, form, body }: Step) =>
    t.request(method, path.slice("/api".length), form ? toForm(form) : filledIn(body));

  for (const step of steps(109, 126)) {
    const [exception, label] = [EXCEPTIONS[step.n], `step ${step.n}`];
    if (exception?.refused) assert.equal((await send(step)).status, 400, label);
    exception?.amend(step);
    rig.requests.length = 0;
    const { status, body } = await send(step);
    assert.equal(status, step.status, label);
    for (const [name, path] of Object.entries<string>(step.save ?? {})) {
      saved[name] = path.split(".").reduce((parent, key) => parent[key], body);
    }
    assertMatches(body, filledIn(step.response), label);
    if (step.task_final) assertMatches((await rig.finish()).task, filledIn(step.task_final), label);
    await t.clock.advance(REFRESH_WITHIN_MS);
    const topics = (await events.take()).flatMap(({ event, data }) =>
      event === "refresh" ? data.what : []
    );
    assert.deepEqual([...new Set(topics)].sort(), step.sse_refresh ?? [], label);
    const isSetGroup = (frame: string) => frame.startsWith("000502");
    assert.deepEqual(
      t.takeFrames().filter((frame) => !isSetGroup(frame)),
      step.frames ?? [],
      label,
    );
    const recorded: string[] = step.wled_requests ?? [];
    const made = new Set(rig.requests.map((line) => line.slice("0 ".length)));
    assert.deepEqual([...made].filter((line) => recorded.includes(line)), recorded, label);
  }
});
