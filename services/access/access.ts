import { createHash, randomBytes } from "node:crypto";
import { Emitter } from "../base/emitter.ts";
import type { Clock } from "../base/clock.ts";
import { RequestError } from "../base/errors.ts";
import type { Repository } from "../state/repository.ts";
import { defineTable, type Table } from "../state/tables.ts";
import { lanAddresses, lanOrigins, type Listener } from "./addresses.ts";
import { GuessLimiter } from "./guess_limiter.ts";
import { PairingCodes } from "./pairing_codes.ts";
import type { Role } from "./roles.ts";

export const MAX_GRANTS = 200;

/** A paired browser or a script's token. */
export interface Grant {
  readonly id: string;
  readonly name: string;
  readonly kind: "browser" | "script";
  readonly role: Role;
  readonly createdAt: number;
}

/** Tokens are 256 random bits, so a fast unsalted hash is enough. */
const GRANTS: Table<{ hash: string; grant: Grant }> = defineTable(
  "secret",
  "grants",
  ({ hash }) => hash,
);

function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

export interface AccessOptions {
  readonly repository: Repository;
  readonly clock: Clock;
  /** Let everyone in, with every role. */
  readonly open?: boolean;
  readonly addresses?: () => string[];
}

/** Decides who may use the host from another machine. */
export class Access {
  /** The id of each grant as it is revoked, so that its open streams can be ended. */
  readonly revoked: Emitter<string> = new Emitter();
  readonly open: boolean;
  readonly #codes: PairingCodes;
  readonly #guesses: GuessLimiter;
  readonly #lastUse = new Map<string, { client: string; at: number }>();
  readonly #lent = new Map<string, Grant>();
  #listener: Listener | undefined;

  constructor(private readonly options: AccessOptions) {
    this.open = options.open ?? false;
    this.#codes = new PairingCodes(options.clock);
    this.#guesses = new GuessLimiter(options.clock);
  }

  listeningOn(listener: Listener): void {
    this.#listener = listener;
  }

  /** Looked up afresh each time, since a laptop joins the field's WiFi after the host starts. */
  origins(): string[] {
    return this.#listener ? lanOrigins(this.#listener, this.options.addresses ?? lanAddresses) : [];
  }

  /** The code for `role`, and the link that pairs whoever opens it. */
  invitation(role: Role, origin: string): { code: string; url: string } {
    const code = this.#codes.codeFor(role);
    return { code, url: `${origin}${this.open ? "/racelink/" : `/racelink/pair?code=${code}`}` };
  }

  grants(): (Grant & { lastUsedAt: number | undefined })[] {
    return this.options.repository.list(GRANTS)
      .map(({ grant }) => ({ ...grant, lastUsedAt: this.#lastUse.get(grant.id)?.at }));
  }

  /** The token is in the answer and nowhere else. */
  issue(wanted: Pick<Grant, "name" | "kind" | "role">): { grant: Grant; token: string } {
    const { repository, clock } = this.options;
    if (repository.list(GRANTS).length >= MAX_GRANTS) {
      throw new RequestError("conflict", `There are already ${MAX_GRANTS} devices and tokens`, {
        hint: "Revoke some under Settings, Access.",
      });
    }
    const token = `rl_${randomBytes(32).toString("base64url")}`;
    const grant = { ...wanted, id: crypto.randomUUID(), createdAt: clock.wallTime() };
    repository.put(GRANTS, { hash: hashOf(token), grant });
    return { grant, token };
  }

  /** A token for a child process. It is neither stored nor listed, and holds until disposed of. */
  lend(name: string, role: Role): { readonly token: string } & Disposable {
    const token = `rl_${randomBytes(32).toString("base64url")}`;
    const createdAt = this.options.clock.wallTime();
    this.#lent.set(hashOf(token), { id: name, name, kind: "script", role, createdAt });
    return { token, [Symbol.dispose]: () => void this.#lent.delete(hashOf(token)) };
  }

  /** Trades a pairing code for a browser's token. */
  pair({ code, name, client }: { code: string; name: string; client: string }): string {
    this.#guesses.check(client);
    const role = this.#codes.redeem(code);
    if (role) return this.issue({ name, role, kind: "browser" }).token;
    this.#guesses.miss(client);
    throw new RequestError("unauthorized", "That code is wrong or has expired", {
      field: "code",
      hint: "The current one is under Settings, Access on the host.",
    });
  }

  authenticate(token: string, client: string): Grant | undefined {
    const lent = this.#lent.get(hashOf(token));
    if (lent) return lent;
    const grant = this.options.repository.get(GRANTS, hashOf(token))?.grant;
    // Clients behind one proxy share an address, and a guesser must not cut off those at work.
    const isFamiliar = grant && this.#lastUse.get(grant.id)?.client === client;
    if (!isFamiliar) this.#guesses.check(client);
    if (grant) this.#lastUse.set(grant.id, { client, at: this.options.clock.wallTime() });
    else this.#guesses.miss(client);
    return grant;
  }

  revoke(id: string): Grant {
    const { repository } = this.options;
    const record = repository.list(GRANTS).find(({ grant }) => grant.id === id);
    if (!record) throw new RequestError("not_found", "That device or token is already revoked");
    repository.transact((transaction) => transaction.delete(GRANTS, record.hash));
    this.#lastUse.delete(id);
    // Or the revoked tablet could come straight back with the code it was paired by.
    this.#codes.withdrawAll();
    this.revoked.emit(id);
    return record.grant;
  }
}
