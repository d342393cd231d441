const text = (name: string) =>
  Deno.readTextFileSync(new URL(`../fixtures/wled_cases/${name}`, import.meta.url));

/** A presets.json or cfg.json of the kind that users have. */
export const wledCase = (name: string) => JSON.parse(text(`${name}.json`));

/** Slots 1 and 2 bring brightness 180 and a fade; slot 3 plays them for 3 s each, without end. */
export const DEFAULT_SAVED = wledCase("default-saved-presets");
export const USERMOD_WIRING = text("usermod-wiring-ones-digit-first.txt").trim().split("\n");

export const wledPreset = (target: object, presetId: number, brightness = 200) => (
  { kind: "wled_preset", target, params: { presetId, brightness } }
);
