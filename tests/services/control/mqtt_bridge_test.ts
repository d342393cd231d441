import assert from "node:assert/strict";
import { Aedes } from "aedes";
import { SCENES } from "../../../services/scenes/records.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";
import { eventually } from "../../support/eventually.ts";
import { needs } from "../../support/needs.ts";
import { cuttableServer, mosquitto, observer, relayTo } from "./brokers.ts";
import { controlHost } from "./rig.ts";

const config = (component: string, id: string) =>
  `homeassistant/${component}/racelink/${id}/config`;

Deno.test(
  "Home Assistant's view of the show, through Mosquitto",
  needs("mosquitto"),
  async (test) => {
    await using broker = await mosquitto();
    await using relay = await relayTo(broker.port);
    await using home = await observer(broker.url);
    await home.publish("racelink/blackout/set", "ON", true);
    await home.publish("homeassistant/light/other/lamp/config", "{}", true);
    await using t = await controlHost({ mqtt: relay.url });
    const [first, second] = t.host.repository.setting(GROUPS).slice(1).map(({ uid }) =>
      `group_${uid}`
    );
    const isOnline = () => home.topics.get("racelink/status") === "online";
    await t.until(() => isOnline() && home.json(config("light", second!))?.effect_list);
    const light = home.json(config("light", second!));

    await test.step("a retained command is never carried out, whenever it was published", async () => {
      await home.publish("racelink/scene/green/run", "ON", true);
      await home.publish("racelink/scene/green/run", "", true);
      await eventually(() => t.host.control.dispatchers.mqtt.counts.understood === 1);
      await t.clock.advance(1000);
      assert.deepEqual(t.logged({ source: "mqtt" }).map(({ reason }) => /retained/.test(reason!)), [
        true,
        true,
      ]);
      assert.equal(t.host.show.authority.latches.blackout, false);
    });

    await test.step("a group is a JSON light that obeys its command topic and reports back", async () => {
      assert.partialDeepStrictEqual(light, {
        ...{ name: "Group 2", schema: "json", brightness: true, supported_color_modes: ["rgb"] },
        ...{ effect_list: ["Slow blue"], availability: [{ topic: "racelink/status" }] },
      });
      const command = async (payload: object, check: () => boolean) => {
        await t.clock.advance(4000);
        await home.publish(light.command_topic, JSON.stringify(payload));
        await t.until(check);
      };
      const state = () => home.json(light.state_topic);
      const color = { r: 9, g: 8, b: 7 };
      await command({ state: "ON", brightness: 77, color }, () => state().brightness === 77);
      assert.partialDeepStrictEqual(state(), {
        state: "ON",
        color_mode: "rgb",
        color,
        effect: null,
      });
      await command({ state: "OFF" }, () => state().state === "OFF");
      await command({ state: "ON", effect: "Slow blue" }, () => state().effect === "Slow blue");
      assert.equal(t.lights(2).segment.mode, 2);
      assert.deepEqual([t.lights(2).brightness, t.lights(1).brightness], [77, 128]);
    });

    await test.step("a scene is a scene and blackout is a switch", async () => {
      const scene = home.json(config("scene", "scene_green"));
      await home.publish(scene.command_topic, scene.payload_on);
      await t.until(() => t.lights(1).brightness === 200);
      const { command_topic, state_topic } = home.json(config("switch", "blackout"));
      for (const [payload, brightness] of [["ON", 0], ["OFF", 200]] as const) {
        await home.publish(command_topic, payload);
        await t.until(() =>
          home.topics.get(state_topic) === payload && t.lights(1).brightness === brightness
        );
      }
    });

    await test.step("the safety stop is a switch, with a button that resumes", async () => {
      const { command_topic, state_topic } = home.json(config("switch", "safety_stop"));
      const resume = home.json(config("button", "safety_stop_resume"));
      const isGreen = () => `${t.lights(1).segment.color1}` === "0,255,0";
      await home.publish(command_topic, "ON");
      await t.until(() => home.topics.get(state_topic) === "ON" && !isGreen());
      await home.publish(resume.command_topic, resume.payload_press);
      await t.until(() => home.topics.get(state_topic) === "OFF" && isGreen());
    });

    await test.step("an imported key that no topic can hold still makes a scene", async () => {
      t.host.repository.put(SCENES, { ...t.host.scenes.get("green"), id: 9, key: "lap #1/2" });
      const scene = await t.until(() => home.json(config("scene", "scene_lap-20--23-1-2f-2")));
      await home.publish(scene.command_topic, scene.payload_on);
      await t.until(() => t.logged({ source: "mqtt", subject: "Green" }).length === 2);
    });

    await test.step("sensors, gateways and race events are published", async () => {
      await t.task("/status", {});
      const { mac } = t.track.nodes[0]!;
      const battery = home.json(config("sensor", `${mac}_battery`));
      assert.partialDeepStrictEqual(battery, { device_class: "voltage", unit_of_measurement: "V" });
      await t.until(() =>
        home.json(battery.state_topic).voltage > 3 && home.json(battery.state_topic).rssi < 0
      );
      const gateway = [...home.topics.keys()].find((topic) =>
        topic.startsWith("racelink/gateway/")
      );
      assert.equal(home.json(gateway!).connected, true);
      await t.post("/race/start", { tones: 0, delayMs: 5000, randomMs: 3000 });
      await eventually(() => home.json("racelink/race/event")?.type === "staging");
      assert.deepEqual(Object.keys(home.json("racelink/race/event")), ["type", "time"]);
      await t.post("/race/stop");
    });

    await test.step("an entity keeps its identity through a rename and a renumbering", async () => {
      await t.post("/groups/rename", { id: 2, name: "Finish" });
      await t.post("/groups/delete", { id: 1 });
      await t.until(() =>
        !home.topics.has(config("light", first!)) && home.json(light.state_topic).id === 1
      );
      assert.deepEqual(home.json(config("light", second!)), { ...light, name: "Finish" });
    });

    await test.step("a lost link leaves the will, and what was deleted meanwhile vanishes after it", async () => {
      relay.cut();
      await eventually(() => !isOnline() && !t.host.control.mqtt.connected);
      t.host.scenes.delete("green");
      await t.until(() => isOnline() && !home.topics.has(config("scene", "scene_green")), 200);
      assert.equal(home.topics.get("homeassistant/light/other/lamp/config"), "{}");
      assert.equal(t.host.show.authority.latches.blackout, false);
    });

    await test.step("switching discovery off removes every entity, and MQTT off says offline", async () => {
      await t.host.control.configureMqtt({ discovery_prefix: "ha" });
      await t.until(() => home.topics.has("ha/switch/racelink/blackout/config"));
      assert.equal(home.topics.has(config("switch", "blackout")), false);
      await t.host.control.configureMqtt({ home_assistant: false });
      await t.until(() => ![...home.topics.keys()].some((topic) => topic.includes("/racelink/")));
      await t.until(isOnline);
      await t.host.control.configureMqtt({ enabled: false });
      await eventually(() => home.topics.get("racelink/status") === "offline");
    });
  },
);

Deno.test("TLS and a password are checked, and the password is never given out", {
  ignore: needs("mosquitto").ignore || needs("openssl").ignore,
}, async () => {
  const password = "p@ss/w%rd+1";
  await using broker = await mosquitto(password);
  await using t = await controlHost();
  assert.equal((await t.get("/control")).mqtt.enabled, false);
  const outcome = async (changes: object) => {
    await t.host.control.configureMqtt(changes);
    return await eventually(() => t.host.control.mqtt.problem ?? t.host.control.mqtt.connected);
  };
  const url = broker.url.replace("//", `//pit:${encodeURIComponent(password)}@`);
  assert.match(String(await outcome({ enabled: true, url })), /certificate|issuer/i);
  assert.equal(await outcome({ ca: broker.ca }), true);
  const told = JSON.stringify([
    await t.get("/control"),
    t.host.repository.dump("show"),
    t.logLines,
  ]);
  assert.doesNotMatch(told, /p(@|%40)ss/);
  assert.match(String(await outcome({ password: "wrong" })), /not authorized|bad user/i);

  const moved = await t.put("/control/mqtt", { enabled: false, url: "127.0.0.2" });
  assert.partialDeepStrictEqual(moved.mqtt, { url: "mqtt://127.0.0.2", has_password: false });
  assert.equal((await t.request("PUT", "/control/mqtt", { url: "http://x" })).body.field, "url");
});

Deno.test("A broker that speaks only MQTT 3 is used too, and faulty commands are logged", async () => {
  const aedes = await Aedes.createBroker();
  await using _ = { [Symbol.asyncDispose]: () => new Promise<void>((done) => aedes.close(done)) };
  await using server = await cuttableServer((socket) => aedes.handle(socket));
  await using home = await observer(server.url);
  await home.publish("racelink/blackout/set", "ON", true);
  await using t = await controlHost({ mqtt: server.url });
  await eventually(() => home.topics.get("racelink/status") === "online");
  await home.publish("racelink/group/1/set", '{"brightness": 300}');
  await home.publish("racelink/group/1/set", '{"state": ');
  await home.publish("racelink/scene/run", "nope");
  await home.publish("racelink/scene/run", "green");
  await t.until(() => t.lights(1).brightness === 200);
  assert.deepEqual(t.logged({ outcome: "refused" }).map(({ reason }) => reason).sort(), [
    'There is no scene "nope"',
    "brightness must be a whole number from 0 to 255",
    "racelink/blackout/set is retained, and a retained command is never carried out",
    "the payload starts like JSON but is not",
  ]);
});
