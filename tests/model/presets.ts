// The presets.json of every light in the model: saved the default way, with brightness and a fade.
export const OWN_BRIGHTNESS = 180;
export const PLAIN_SLOTS = [1, 2, 3];
export const PLAYLISTS: Record<number, number[]> = { 7: [4, 5], 8: [6] };

const colourOf = (slot: number) => [3, 2, 10 * slot];

export const PRESETS = Object.fromEntries([
  ...[1, 2, 3, 4, 5, 6].map((slot) => [slot, {
    ...{ on: true, bri: OWN_BRIGHTNESS, transition: 7 },
    seg: [{ id: 0, on: true, fx: 0, col: [colourOf(slot)] }],
  }]),
  ...Object.entries(PLAYLISTS).map(([slot, ps]) => [slot, { on: true, playlist: { ps, dur: 17 } }]),
  // The host never plays these two: they are a WiFi light's owner's.
  [9, { on: true, playlist: { ps: [10], dur: 17 } }],
  [10, { on: true, seg: [{ id: 0, fx: 0, col: [[8, 8, 8]] }] }],
]);

/** The looks that a slot shows, by the names that `lookOf` gives them. */
export const looksOf = (slot: number) => (PLAYLISTS[slot] ?? [slot]).map((id) => `${colourOf(id)}`);
export const PLAYLIST_LOOKS = Object.keys(PLAYLISTS).flatMap((slot) => looksOf(Number(slot)));
