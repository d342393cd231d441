import { yieldToEventLoop } from "./fake_clock.ts";
import type { TestHost } from "./test_host.ts";

/** Subscribes to the event stream, inside the process so that no event is ever on its way. */
export async function listen(t: Pick<TestHost, "app">) {
  const response = await t.app.request("http://127.0.0.1/racelink/api/events");
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  const reading = (async () => {
    for (let chunk; !(chunk = await reader.read()).done;) text += chunk.value;
  })();
  return {
    /** The events since the last call. */
    async take() {
      await yieldToEventLoop();
      const records = [...text.matchAll(/^event: (.*)\ndata: (.*)\n\n/gm)];
      text = "";
      return records.map(([, event, data]) => ({ event: event!, data: JSON.parse(data!) }));
    },
    async [Symbol.asyncDispose]() {
      await reader.cancel();
      await reading;
    },
  };
}
