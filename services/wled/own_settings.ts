// Which settings of a cfg.json belong to one device, and so are not taken from another's file.
export const OWN_GROUPS = [
  "current_limit",
  "leds",
  "buttons",
  "pins",
  "wifi_radio",
  "access_point",
  "network",
] as const;
export type OwnGroup = typeof OWN_GROUPS[number];

export const GROUP_LABELS: Readonly<Record<OwnGroup, string>> = {
  current_limit: "Current limit and current per LED",
  leds: "LED outputs, types and colour order",
  buttons: "Buttons",
  pins: "Other pins and sensors",
  wifi_radio: "WiFi power and sleep",
  access_point: "Access point",
  network: "WiFi network and Ethernet",
};

/** The first that matches counts. No one can pick `identity`: it would clone the device. */
const OWNERS: readonly (readonly [RegExp, OwnGroup | "identity" | undefined])[] = [
  [/^(rev|vid|ota)$/, "identity"],
  [/^id\.(mdns|name)$/, "identity"],
  [/^nw\.ins\.\d+\.(ip|gw|sn)$/, "identity"],
  [/^if\.mqtt\.(cid|topics\.device)$/, "identity"],
  [/^um\.RaceLink(Node)?$/, "identity"],
  [/^hw\.led\.(maxpwr|ledma)$/, "current_limit"],
  // Effects stay in step only at one frame rate.
  [/^hw\.led(\.fps)?$/, undefined],
  [/^hw\.(led\..|com$)/, "leds"],
  [/^hw\.btn$/, "buttons"],
  [/^hw\.(?!btn\.)./, "pins"],
  [/^(if|um)\..*([._-]pins?|Pins?)$/, "pins"],
  [/^um\.Battery\.(type|.*voltage.*|calibration|capacity)$/, "pins"],
  [/^um\.AudioReactive\.(analog|digital)mic$/, "pins"],
  [/^wifi$/, "wifi_radio"],
  [/^ap$/, "access_point"],
  [/^(nw|eth)$/, "network"],
];

/** Who owns the setting or section at exactly this dotted path. Undefined if a fleet shares it. */
export function ownerAt(path: string): OwnGroup | "identity" | undefined {
  return OWNERS.find(([pattern]) => pattern.test(path))?.[1];
}

/** The same for a setting at any depth. */
export function ownerOf(path: string): OwnGroup | "identity" | undefined {
  const names = path.split(".");
  const owners = names.map((_, depth) => ownerAt(names.slice(0, depth + 1).join(".")));
  return owners.includes("identity") ? "identity" : owners.find((owner) => owner !== undefined);
}
