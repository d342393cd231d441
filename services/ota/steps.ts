/** Each step in the operator's words, and the seconds it usually takes. */
export const STEPS = {
  INIT: { label: "Waiting", seconds: 0 },
  HOST_WIFI_ON: { label: "Preparing this computer's WiFi", seconds: 1 },
  RACELINK_AP_ON: { label: "Opening its access point", seconds: 1 },
  CONNECT_WIFI: { label: "Joining its access point", seconds: 8 },
  WAIT_HTTP: { label: "Checking that it is the right one", seconds: 1 },
  BACKUP: { label: "Backing up", seconds: 1 },
  UNLOCK: { label: "Unlocking", seconds: 2 },
  UPLOAD_PRESETS: { label: "Sending presets", seconds: 2 },
  UPLOAD_FW: { label: "Uploading firmware", seconds: 12 },
  WAIT_REBOOT: { label: "Waiting for it to restart", seconds: 6 },
  VERIFY: { label: "Verifying", seconds: 1 },
  WATCH: { label: "Watching that it keeps running", seconds: 0 },
  UPLOAD_CFG: { label: "Sending settings", seconds: 1 },
  DOWNLOAD_PRESETS: { label: "Downloading presets.json", seconds: 1 },
} as const;

export type UpdateStep = keyof typeof STEPS;

/** Says what is happening now. Without a message, the step's label is used. */
export type Announce = (step: UpdateStep, message?: string) => void;
