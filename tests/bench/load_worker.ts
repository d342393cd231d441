/// <reference lib="deno.worker" />
// Clients that each repeat one request, on a thread of their own so that the simulator keeps time.
import { pause } from "./rig.ts";

export interface Load {
  url: string;
  body?: string;
  pauseMs: number;
}

let answered = 0;

async function keepAsking({ url, body, pauseMs }: Load) {
  while (true) {
    const response = await fetch(url, { method: body ? "POST" : "GET", body });
    await response.arrayBuffer();
    if (!response.ok) throw new Error(`${url} answered ${response.status}`);
    answered++;
    await pause(pauseMs * (0.5 + Math.random()));
  }
}

self.onmessage = ({ data }: MessageEvent<Load[] | "count">) =>
  data === "count" ? self.postMessage(answered) : data.forEach(keepAsking);
