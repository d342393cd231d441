import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { hostWifiEntry } from "../../../services/ota/journal.ts";
import { netshInterfaces, netshProgram, type RunNetsh } from "../../../services/ota/wifi/netsh.ts";
import { updateRig } from "../../support/update_rig.ts";

const HOME = "Fahrerlager: 5 GHz";
const GUID = "0a1b2c3d-0000-4000-8000-0123456789ab";
const lines = (...rows: string[]) => ({ ok: true, text: rows.join("\r\n") });

/** An update rig whose computer is a German Windows on the pit's WiFi. */
async function windowsRig(count = 1) {
  const windows = {
    active: HOME as string | undefined,
    profile: undefined as { ssid: string; password: string } | undefined,
    withholdsDetails: false,
    hasAdapter: true,
    files: [] as string[],
  };
  const visible = () =>
    rig.nodes.filter((node) => node.isAccessPointOpen).map((node) => rig.wifi.accessPoint(node));
  const answer = (words: string[]) => {
    const given = Object.fromEntries(words.map((word) => word.split(/=(.*)/)));
    const command = words.filter((word) => !word.includes("=")).join(" ");
    if (!windows.hasAdapter) return { ok: false, text: "Der Dienst wird nicht ausgeführt." };
    if (windows.withholdsDetails && /show (interfaces|networks)/.test(command)) {
      return { ok: false, text: "ms-settings:privacy-location" };
    }
    switch (command) {
      case "show drivers":
        return lines("Schnittstellenname: WLAN 2", "", "    Treiber : Funkadapter");
      case "show profiles":
        return lines("Benutzerprofile", `    Profil für alle Benutzer : ${HOME}`);
      case "show interfaces":
        return lines(
          ...["Es ist 1 Schnittstelle auf dem System vorhanden:", "", "    Name : WLAN 2"],
          `    GUID : ${GUID}`,
          ...windows.active
            ? [
              "    SSID : Pit",
              "    Signal : 80%",
              "    Rssi : -55",
              `    Profil : ${windows.active} `,
            ]
            : [],
        );
      case "show networks":
        return lines(
          ...visible().flatMap(({ ssid, password }, at) => [
            `SSID ${at + 1} : ${ssid}`,
            `    Authentifizierung : ${password ? "WPA2-Personal" : "Offen"}`,
          ]),
        );
      case "add profile": {
        const xml = Deno.readTextFileSync(given.filename);
        const tag = (name: string) =>
          new RegExp(`<${name}>([^<&]|&#\\d+;)*<`).exec(xml)?.[0]
            .slice(name.length + 2, -1).replace(
              /&#(\d+);/g,
              (_, code) => String.fromCharCode(code),
            );
        windows.files.push(given.filename);
        const password = tag("keyMaterial") ?? "";
        if (password && password.length < 8) return { ok: false, text: "Ungültiger Schlüssel." };
        windows.profile = { ssid: Buffer.from(tag("hex")!, "hex").toString(), password };
        return lines();
      }
      case "delete profile":
        windows.profile = rig.wifi.manager.association = undefined;
        if (windows.active === given.name) windows.active = undefined;
        return lines();
      case "connect": {
        const found = visible().find(({ ssid, password }) =>
          ssid === windows.profile?.ssid && password === windows.profile.password
        );
        rig.wifi.manager.association = found?.session;
        windows.active = found || given.name === HOME ? given.name : undefined;
        return lines();
      }
    }
    throw new Error(`netsh does not know ${words}`);
  };
  const netsh: RunNetsh = (args) => Promise.resolve(answer([...args]));
  const rig = await updateRig(count, { netsh });
  return Object.assign(rig, { windows });
}

Deno.test("On Windows an update joins by netsh, and goes back to the earlier network", async () => {
  await using rig = await windowsRig(2);
  const password = `<a&b> "ü" 1234`;
  rig.wifi.overrides.set(rig.nodes[0]!.mac, { password, ssid: "Tor & <1>" });
  rig.wifi.overrides.set(rig.nodes[1]!.mac, { password: "" });
  assert.deepEqual(await rig.t.host.updates.wifiInterfaces(), ["WLAN 2"]);
  const ssids = ["WLED_RaceLink_AP", "Tor & <1>"];
  const { task } = await rig.update({ wifi: { password, ssids } });
  assert.deepEqual([task.state, task.result.hostWifi.restored], ["done", true]);
  assert.deepEqual([rig.windows.active, rig.windows.profile], [HOME, undefined]);
  assert.deepEqual(rig.windows.files.filter(existsSync), []);
  assert.deepEqual(rig.nmcliCalls, []);
});

Deno.test("It joins also where Windows withholds what it sees", async () => {
  await using rig = await windowsRig();
  rig.windows.withholdsDetails = true;
  assert.equal((await rig.update()).task.state, "done");
});

Deno.test("A wrong password, a wrong node and a wrong interface are told", async () => {
  await using rig = await windowsRig(2);
  const macs = [rig.nodes[1]!.mac];
  const errorOf = async (wifi: object) => {
    const { task } = await rig.update({ macs, wifi });
    assert.deepEqual([task.state, rig.windows.active], ["error", HOME]);
    return JSON.stringify(task.result);
  };
  assert.match(await errorOf({ password: "not the one" }), /could not be joined/);
  assert.match(await errorOf({ password: "short" }), /Windows refused the WiFi settings/);
  assert.match(await errorOf({ iface: "wlan0" }), /no WiFi interface called wlan0/);
  Object.defineProperty(rig.nodes[0]!, "isAccessPointOpen", { get: () => true, set() {} });
  assert.match(await errorOf({}), /another device .* answered in its place/);
  assert.deepEqual(rig.requests.filter((line) => line.includes("POST")), []);
});

Deno.test("After a crash the earlier network is rejoined, and no adapter means by hand", async () => {
  await using rig = await windowsRig();
  rig.windows.active = undefined;
  const changes = { switchedRadioOn: false, connectionUuid: HOME, iface: "WLAN 2" };
  hostWifiEntry(rig.t.host.repository).note(changes);
  await rig.t.restart();
  await rig.until(() => rig.windows.active === HOME);

  rig.windows.hasAdapter = false;
  assert.match(await (await fetch(rig.t.url("/racelink/updates"))).text(), /WiFi by hand/);
});

Deno.test("netsh gets its words whole, and its absence is an answer", async () => {
  const echo = netshProgram(["printf", "[%s]"]);
  assert.deepEqual(await echo(["name=Pit & co"]), { ok: true, text: "[wlan][name=Pit & co]" });
  assert.deepEqual(await netshInterfaces(netshProgram(["/nonexistent/netsh"])), []);
});
