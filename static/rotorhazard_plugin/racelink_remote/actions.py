"""The event actions: ours, and those that the Python host's plugin left in owners' settings.

Saved bindings refer to the names of actions and fields, so those must never change. An action that
the timer does not know also stops the later actions of its event.
"""

import json

from EventActions import ActionEffect

from .fields import BRIGHTNESS, DEVICE, GROUP, PRESET, SCENE, cleaned

EARLIER_ALL_GROUPS = "255"
EARLIER_BRIGHTNESS = "70"
# By function of the Python host: its label, and the list that its presets are chosen from.
SPECIAL_FUNCTIONS = {
    "wled_control": ("WLED Control", "presetIds"),
    "rl_preset": ("RL Preset", "presetIds"),
    "wled_preset": ("WLED Preset", None),
    "startblock_control": ("Startblock Control", None),
}


class Actions:
    def __init__(self, rhapi, fields, client, show_failure):
        self._rhapi = rhapi
        self._client = client
        self._show_failure = show_failure
        self._register = None
        self._effects = {}
        scene, preset, group, brightness, device = (
            fields[name] for name in (SCENE, PRESET, GROUP, BRIGHTNESS, DEVICE)
        )
        self._add("racelink_run_scene", "RaceLink scene", self.run_scene, scene)
        self._add("racelink_preset", "RaceLink preset", self.run_preset, preset, group, brightness)
        self._add(
            "racelink_device",
            "RaceLink preset on one device",
            self._run_on_device,
            preset,
            device,
            brightness,
        )
        self._add("racelink_start_blocks", "RaceLink start blocks", self._send_heat)
        self._add("racelink_safety_stop", "RaceLink safety stop", self.hold_safety_stop)
        self._add_earlier(fields)

    def register(self, register_fn=None):
        """Registering again is what refreshes an action's lists."""
        self._register = register_fn or self._register
        if self._register:
            for effect in list(self._effects.values()):
                self._register(effect)

    def cover_unknown(self):
        """Stands in for any other saved action of the earlier plugin, to keep its event alive."""
        for name in self._saved_effects() - set(self._effects):
            if name.startswith("rl_special_"):
                text = "{} is no longer offered; remove that event action".format(name)
                self._add(name, "RaceLink (gone)", lambda *_, text=text: self._show_failure(text))
        self.register()

    def run_scene(self, values, event):
        if not values.get(SCENE):
            return self._show_failure("choose a scene first")
        self._send("scene", event, scene=values[SCENE])

    def run_preset(self, values, event):
        preset, brightness = values.get(PRESET), values.get(BRIGHTNESS)
        self._send_preset(event, preset, brightness, group=values.get(GROUP))

    def hold_safety_stop(self, *_):
        self._client.send_first("safety-stop", {"on": True})

    def _add(self, name, label, run, *fields):
        def effect_fn(action, args):
            run({key: cleaned(value) for key, value in action.items()}, args or {})

        self._effects[name] = ActionEffect(
            label=label, effect_fn=effect_fn, fields=list(fields), name=name
        )

    def _add_earlier(self, fields):
        def run_group_action(values, event):
            brightness = values.get("rl_action_brightness") or EARLIER_BRIGHTNESS
            target = dict(_group_number(values.get("rl_action_group")), presetKind="id")
            self._send_preset(event, values.get("rl_action_preset"), brightness, **target)

        self._add(
            "gcaction",
            "RaceLink Action (earlier plugin)",
            run_group_action,
            fields.select("rl_action_group", "Group", "groupNumbers"),
            fields.select("rl_action_preset", "Preset", "presetIds"),
            fields.brightness("rl_action_brightness", int(EARLIER_BRIGHTNESS)),
        )
        self._add(
            "rl_scene_action",
            "RaceLink Scene (earlier plugin)",
            lambda values, event: self.run_scene({SCENE: values.get("rl_action_scene")}, event),
            fields.select("rl_action_scene", "Scene", "scenes"),
        )
        for function in SPECIAL_FUNCTIONS:
            for kind in ("device", "group"):
                self._add_special(fields, function, kind)

    def _add_special(self, fields, function, kind):
        label, presets = SPECIAL_FUNCTIONS[function]
        is_start_block = function == "startblock_control"
        prefix = "rl_special_{}_".format(function)
        name, preset, brightness = (prefix + part for part in (kind, "presetId", "brightness"))

        def run(values, event):
            chosen = values.get(name)
            if kind == "device" and not chosen:
                return self._show_failure("choose a device first")
            target = {"device": chosen} if kind == "device" else _group_number(chosen)
            if is_start_block:
                return self._send_heat(values, event, **target)
            target["presetKind"] = "wled" if function == "wled_preset" else "id"
            self._send_preset(event, values.get(preset), values.get(brightness), **target)

        devices = "startBlocks" if is_start_block else "devices"
        own = [fields.select(name, kind.title(), devices if kind == "device" else "groupNumbers")]
        if presets:
            own.append(fields.select(preset, "Preset", presets))
        elif not is_start_block:
            own.append(fields.number(preset, "WLED preset number"))
        if not is_start_block:
            own.append(fields.brightness(brightness))
        self._add(name, "{} by {} (earlier plugin)".format(label, kind.title()), run, *own)

    def _run_on_device(self, values, event):
        if not values.get(DEVICE):
            return self._show_failure("choose a device first")
        self._send_preset(event, values.get(PRESET), values.get(BRIGHTNESS), device=values[DEVICE])

    def _send_preset(self, event, preset, brightness, **target):
        if not preset:
            return self._show_failure("choose a preset first")
        self._send("preset", event, preset=preset, brightness=brightness or None, **target)

    def _send(self, what, event, **body):
        # An event about one pilot names the seat, and most also the colour. A team has seat -1.
        seat = event.get("node_index")
        if isinstance(seat, int) and seat >= 0:
            color = event.get("color")
            body.update(seat=seat, pilotColor=self._seat_color(seat) if color is None else color)
        self._client.send("race/plugin/" + what, dict(body, event=event.get("_eventName")))

    def _seat_color(self, seat):
        try:
            return self._rhapi.race.seat_colors[seat]
        except (AttributeError, LookupError):  # The host then takes the colour that it knows.
            return None

    def _send_heat(self, _values, _event, **target):
        race = self._rhapi.race
        tuned = json.loads(race.frequencyset.frequencies)
        pilots = []
        for seat, pilot_id in race.pilots.items() if race.heat else ():
            pilot = self._rhapi.db.pilot_by_id(pilot_id) if pilot_id else None
            if pilot and seat < min(len(tuned["b"]), len(tuned["c"])):
                band, number = tuned["b"][seat], tuned["c"][seat]
                channel = "{}{}".format(band, number)[:2] if band and number else ""
                pilots.append({"seat": seat, "callsign": pilot.callsign[:64], "channel": channel})
        self._client.send("race/plugin/start-blocks", dict(target, pilots=pilots))

    def _saved_effects(self):
        # They moved from the database to the settings file in RotorHazard 4.1.
        config = getattr(self._rhapi, "config", None)
        read = getattr(config, "get", None) or getattr(config, "get_item", None)
        try:
            saved = read("USER", "actions") if read else self._rhapi.db.option("actions", "")
            return {str(action["effect"]) for action in json.loads(saved or "[]")}
        except (KeyError, TypeError, ValueError):
            return set()


def _group_number(value):
    return {} if not value or value == EARLIER_ALL_GROUPS else {"groupId": value}
