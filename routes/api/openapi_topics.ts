/** The headings of the reference, in order, with the first path parts that belong under each. */
const TOPICS: Readonly<Record<string, readonly string[]>> = {
  "Show": ["blackout", "brightness", "show", "activity", "airtime"],
  "Scenes and presets": ["scenes", "messages", "rl-presets", "pads"],
  "Devices and groups": ["devices", "groups", "discover", "status", "specials", "config", "map"],
  "WiFi lights": ["lights", "live"],
  "Races": ["race", "readiness", "commissioning", "timetable"],
  "Gateways and networks": ["gateway", "gateways", "master", "networks", "channels", "onboarding"],
  "Updates": ["fw", "presets", "options", "wifi"],
  "Shows and backups": ["backup", "restore", "import", "state", "shows", "save", "reload"],
};

const EVERYTHING_ELSE = "Host";

export const TOPIC_NAMES: readonly string[] = [...Object.keys(TOPICS), EVERYTHING_ELSE];

export function topicOf(path: string): string {
  const [, first = ""] = path.split("/");
  return TOPIC_NAMES.find((name) => TOPICS[name]?.includes(first)) ?? EVERYTHING_ELSE;
}
