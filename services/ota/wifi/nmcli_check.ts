import { isAbsent, NmcliExit, type RunNmcli, terseRows } from "./nmcli.ts";

export interface NmcliCheck {
  /** `absent` is no fault: updates then run in guided mode. */
  readonly status: "ok" | "absent" | "denied";
  readonly detail: string;
  readonly cure?: string;
}

const NEEDED_ACTIONS = [
  "network-control",
  "wifi.scan",
  "enable-disable-wifi",
  "settings.modify.system",
].map((action) => `org.freedesktop.NetworkManager.${action}`);

/** Whether `user` may do all that an update needs of NetworkManager. */
export async function checkNmcli(run: RunNmcli, user: string): Promise<NmcliCheck> {
  const result = await run(["-t", "-f", "PERMISSION,VALUE", "general", "permissions"]);
  if (isAbsent(result)) {
    return {
      status: "absent",
      detail: "No NetworkManager: updates will ask you to join each access point by hand",
    };
  }
  const granted = terseRows(result.stdout).filter(([, value]) => value === "yes");
  const missing = NEEDED_ACTIONS.filter((action) => !granted.some(([name]) => name === action));
  if (missing.length === 0) {
    return { status: "ok", detail: "nmcli may switch this computer's WiFi" };
  }
  return {
    status: "denied",
    detail: result.code === NmcliExit.OK
      ? `${user} lacks ${missing.join(", ")}`
      : `nmcli failed: ${result.stderr.trim()}`,
    cure: polkitCure(user),
  };
}

function polkitCure(user: string): string {
  return `Save this as /etc/polkit-1/rules.d/49-racelink-nmcli.rules (mode 0644) and restart polkit:

polkit.addRule(function (action, subject) {
  var allowed = [
${NEEDED_ACTIONS.map((action) => `    "${action}"`).join(",\n")}
  ];
  if (subject.user === ${JSON.stringify(user)} && allowed.indexOf(action.id) >= 0) {
    return polkit.Result.YES;
  }
});`;
}
