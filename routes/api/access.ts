import * as v from "valibot";
import { ROLES } from "../../services/access/roles.ts";
import { required, text } from "../../services/base/lenient.ts";
import type { Host } from "../../services/host.ts";
import { type Endpoint, endpoint } from "./endpoint.ts";

const NAME_REQUIRED = "name is required, so that you can tell the token apart later";
const RoleSchema = v.picklist(ROLES, `role must be one of ${ROLES.join(", ")}`);

export const TokenRequest = v.object({
  name: required(v.pipe(text("name"), v.nonEmpty(NAME_REQUIRED)), NAME_REQUIRED),
  role: v.optional(RoleSchema, "run"),
});

const GrantSchema = v.object({
  id: v.string(),
  name: v.string(),
  kind: v.picklist(["browser", "script"]),
  role: RoleSchema,
  createdAt: v.number(),
  lastUsedAt: v.optional(v.number()),
});

export function accessEndpoints({ access }: Host): Endpoint[] {
  return [
    endpoint({
      method: "GET",
      path: "/access/tokens",
      summary: "List paired browsers and tokens",
      role: "edit",
      answer: { tokens: v.array(GrantSchema) },
      handle: () => ({ tokens: access.grants() }),
    }),
    endpoint({
      method: "POST",
      path: "/access/tokens",
      summary: "Make a bearer token, which is shown only this once",
      body: TokenRequest,
      answer: { token: v.string(), grant: GrantSchema },
      handle: ({ body }) => access.issue({ ...body, kind: "script" }),
    }),
    endpoint({
      method: "DELETE",
      path: "/access/tokens/:id",
      summary: "Revoke a token or a paired browser, and end its open streams",
      answer: { grant: GrantSchema },
      handle: ({ param }) => ({ grant: access.revoke(param("id")) }),
    }),
  ];
}
