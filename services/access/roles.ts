/** Each role includes the ones before it. */
export const ROLES = ["view", "run", "edit"] as const;
export type Role = typeof ROLES[number];

export function allows(held: Role, needed: Role): boolean {
  return ROLES.indexOf(held) >= ROLES.indexOf(needed);
}
