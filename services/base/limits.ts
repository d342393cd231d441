/** Bounds on what users can send and store, each well above what a real event needs. */
export const LIMITS = {
  jsonBodyBytes: 1024 * 1024,
  uploadBytes: 32 * 1024 * 1024,
  /** In a JSON file. A thousand scenes of twenty actions hold about a quarter of this. */
  fileValues: 2_000_000,
  jsonDepth: 32,
  formFields: 10_000,
  nameLength: 256,
  devices: 2500,
  scenes: 1000,
  presets: 1000,
  liveClients: 100,
  runningScenes: 64,
} as const;
