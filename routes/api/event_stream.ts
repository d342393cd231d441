// The wire format of server-sent events.
const HEADERS = {
  "Content-Type": "text/event-stream",
  "Cache-Control": "no-cache",
  "X-Accel-Buffering": "no",
};

export function eventRecord(event: string, data: unknown): string {
  return `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`;
}

/** The router answers HEAD by dropping the body, which would leave an opened stream open for good. */
export function eventResponse(request: Request, open: () => ReadableStream<Uint8Array>): Response {
  return new Response(request.method === "HEAD" ? null : open(), { headers: HEADERS });
}
