import type { Ui } from "./ui.ts";
import { mountSettings } from "./settings.ts";
import { mountAccess } from "./access.ts";

/** Every page, Settings section and pit-wall panel. */
export const FEATURES: readonly ((ui: Ui) => void)[] = [
  mountSettings,
  mountAccess,
];
