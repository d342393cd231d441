import type { TestHost } from "./test_host.ts";

/** Posts as a page does, and lets the radio finish. Gives the toast and HTML, or the refusal. */
export async function press(t: TestHost, path: string, fields: Record<string, string> = {}) {
  const body = new URLSearchParams(fields);
  const response = await fetch(t.url(`/racelink/ui${path}`), { method: "POST", body });
  const toast = JSON.parse(decodeURIComponent(response.headers.get("racelink-toast") ?? "{}"));
  const answer = response.ok ? { ...toast, html: await response.text() } : await response.json();
  await t.clock.advance(10_000);
  return { status: response.status, ...answer };
}
