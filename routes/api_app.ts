import { type Context, Hono } from "hono";
import { TrieRouter } from "hono/router/trie-router";
import { RequestError } from "../services/base/errors.ts";
import type { Steps } from "../services/base/steps.ts";
import type { Host } from "../services/host.ts";
import { type Endpoint, roleOf } from "./api/endpoint.ts";
import { MemberReader, pendingBody } from "./api/member_reader.ts";
import { API_ROOT } from "./api/root.ts";
import { EMPTY_BODY, limitBodies } from "./body.ts";
import { answerErrors, errorAnswer } from "./errors.ts";
import { guard, requireRole } from "./middleware/guard.ts";
import { securityHeaders } from "./middleware/security_headers.ts";
import type { RaceRules } from "./race_rules/race_rules.ts";

/** An app with the middleware of every route, and these JSON routes. */
export function* apiApp(host: Host, rules: RaceRules, endpoints: readonly Endpoint[]): Steps<Hono> {
  // The default first tries a router that cannot hold these routes, which delays the first answer.
  const app = new Hono({ router: new TrieRouter() });
  const uploadPaths = new Set(
    endpoints.filter(({ upload }) => upload).map(({ path }) => API_ROOT + path),
  );
  const isUpload = ({ req }: Context): boolean =>
    uploadPaths.has(req.path) ||
    (!req.path.startsWith(API_ROOT) && /^multipart\//i.test(req.header("content-type") ?? ""));

  app.onError(answerErrors(host.log));
  app.notFound((context) => errorAnswer(context, unknownRoute(context)));
  app.use(
    securityHeaders(),
    guard(host.access, (key) => host.race.trackside.accepts(key)),
    limitBodies(isUpload),
  );
  for (const endpoint of endpoints) {
    app.on(
      endpoint.method,
      API_ROOT + endpoint.path,
      (context) => {
        requireRole(context, roleOf(endpoint));
        return rules.admit(context, roleOf(endpoint), () => answer(host, endpoint, context));
      },
    );
    yield;
  }
  for (const [path, sharing] of Map.groupBy(endpoints, (endpoint) => endpoint.path)) {
    const allowed = sharing.map(({ method }) => method).join(", ");
    app.all(
      API_ROOT + path,
      (context) =>
        context.json({ ok: false, error: "method not allowed", hint: `Use ${allowed}.` }, 405, {
          Allow: allowed,
        }),
    );
  }
  return app;
}

async function answer(host: Host, endpoint: Endpoint, context: Context): Promise<Response> {
  if (endpoint.needsIdle) host.fleet.tasks.requireIdle();
  const members = new MemberReader();
  try {
    const pending = pendingBody(context, endpoint);
    const result = await endpoint.handle({
      body: members.readRequest(context, endpoint, pending ? await pending : EMPTY_BODY),
      context,
      param: (name) => context.req.param(name) ?? "",
      ignore: (name) => members.ignore(name),
      readMember: (name, schema, given) => members.read(schema, given, name),
    });
    if (result instanceof Response) return result;
    return context.json({ ok: true, ...result, ...members.report() });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    // A misspelt member is the likeliest cause of a refusal.
    return errorAnswer(context, error, members.report());
  }
}

function unknownRoute({ req }: Context): RequestError {
  const hint = req.path.startsWith(API_ROOT)
    ? `The routes are listed in ${API_ROOT}/openapi.json.`
    : undefined;
  return new RequestError("not_found", "not found", { hint });
}
