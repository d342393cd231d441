import type { Context } from "hono";
import * as v from "valibot";
import { parseInput } from "../../../services/base/lenient.ts";
import { MqttChangesSchema, OscChangesSchema } from "../../../services/control/settings.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountControl(ui: Ui): void {
  const { control } = ui.host;
  const fieldsOf = (context: Context): Promise<Record<string, unknown>> =>
    ui.form(context, v.record(v.string(), v.unknown()));

  ui.settingsSections.push({
    id: "control",
    title: "OSC and MQTT",
    icon: "sliders-horizontal",
    order: 60,
    role: "edit",
    template: "control/settings",
    view: () => ({ osc: control.osc, mqtt: control.mqtt }),
  });
  for (const source of ["osc", "mqtt"] as const) {
    ui.region(`${source}-status`, {
      template: `control/${source}_status`,
      role: "edit",
      view: () => ({ ...control[source], counts: control.dispatchers[source].counts }),
      changes: [control.changed],
    });
  }

  // A switch that is off is left out of its form.
  ui.post("/ui/control/osc", "edit", async (context) => {
    const fields = { enabled: false, ...await fieldsOf(context) };
    await control.configureOsc(parseInput(OscChangesSchema, fields));
    return ui.done(context, control.osc.enabled ? "OSC is on" : "OSC is off");
  });
  ui.post("/ui/control/mqtt", "edit", async (context) => {
    const { password, ...fields } = await fieldsOf(context);
    // The page never holds the password, so a blank one means "as it is".
    const secret = password || !fields.username ? { password: password ?? "" } : {};
    const changes = { enabled: false, home_assistant: false, ...fields, ...secret };
    await control.configureMqtt(parseInput(MqttChangesSchema, changes));
    return ui.done(
      context,
      control.mqtt.enabled ? "Saved. Connecting to the broker" : "MQTT is off",
    );
  });
}
