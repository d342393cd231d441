/** Bounds on what users can send and store, each well above what a real event needs. */
export const LIMITS = {
  jsonBodyBytes: 1024 * 1024,
  uploadBytes: 32 * 1024 * 1024,
  /** In a JSON file. A thousand scenes of twenty actions hold a sixth of this. */
  fileValues: 3_000_000,
  fileDepth: 100,
  jsonDepth: 32,
  formFields: 10_000,
  nameLength: 256,
  /** Groups or networks that a file to import may list, usable or not. */
  importedEntries: 1000,
  devices: 2500,
  scenes: 1000,
  presets: 1000,
  liveClients: 100,
  runningScenes: 64,
} as const;
