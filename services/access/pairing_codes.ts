import { randomInt, timingSafeEqual } from "node:crypto";
import type { Clock } from "../base/clock.ts";
import { type Role, ROLES } from "./roles.ts";

/** Without I, L, O and U, so that a code survives being read aloud. */
const ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const CODE_LENGTH = 8;
/** A code outlives its first use, since a QR scanner's preview may be what used it. */
export const CODE_GRACE_MS = 10 * 60_000;

/** One short code per role, in memory only. */
export class PairingCodes {
  readonly #codes = new Map<Role, { letters: string; expiresAt: number }>();

  constructor(private readonly clock: Clock) {}

  /** The current code for `role`, such as `7GQ2-M9XD`. */
  codeFor(role: Role): string {
    let code = this.#codes.get(role);
    if (!code || code.expiresAt <= this.clock.now()) {
      const letters = Array.from(
        { length: CODE_LENGTH },
        () => ALPHABET[randomInt(ALPHABET.length)],
      );
      this.#codes.set(role, code = { letters: letters.join(""), expiresAt: Infinity });
    }
    return `${code.letters.slice(0, 4)}-${code.letters.slice(4)}`;
  }

  /** The role that `typed` stands for, in any case and with look-alike letters forgiven. */
  redeem(typed: string): Role | undefined {
    const letters = typed.toUpperCase().replace(/O/g, "0").replace(/[IL]/g, "1")
      .replace(/[^0-9A-Z]/g, "");
    if (letters.length !== CODE_LENGTH) return undefined;
    const now = this.clock.now();
    const encoder = new TextEncoder();
    for (const role of ROLES) {
      const code = this.#codes.get(role);
      if (!code || code.expiresAt <= now) continue;
      if (!timingSafeEqual(encoder.encode(code.letters), encoder.encode(letters))) continue;
      code.expiresAt = Math.min(code.expiresAt, now + CODE_GRACE_MS);
      return role;
    }
    return undefined;
  }

  withdrawAll(): void {
    this.#codes.clear();
  }
}
