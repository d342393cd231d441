/// <reference lib="deno.worker" />
// Clients that each repeat one request, on a thread of their own so that the simulator keeps time.
import { setThreadPolicy } from "./thread_policy.ts";

// Real clients are on other machines.
setThreadPolicy("idle");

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
    await new Promise((resolve) => setTimeout(resolve, pauseMs * (0.5 + Math.random())));
  }
}

self.onmessage = ({ data }: MessageEvent<Load[] | "count">) =>
  data === "count" ? self.postMessage(answered) : data.forEach(keepAsking);
