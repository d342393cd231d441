"""The event actions, the Run page panel and the Settings panel.

Saved bindings refer to the names of actions and fields, so those must never change.
"""

import html
import json
import os
from urllib.parse import urlsplit

from EventActions import ActionEffect
from eventmanager import Evt
from RHUI import UIField, UIFieldSelectOption, UIFieldType

from .client import Client

RUN_PANEL = "racelink_remote"
SETTINGS_PANEL = "racelink_remote_settings"
ADDRESS = "racelink_address"
KEY = "racelink_key"
SCENE = "racelink_scene"
PRESET = "racelink_preset"
GROUP = "racelink_group"
BRIGHTNESS = "racelink_brightness"

DEFAULT_PORT = 5077
# By field: its label, the host's list that fills it, and the label of its empty choice.
SELECTS = {
    SCENE: ("Scene", "scenes", "Choose a scene"),
    PRESET: ("Preset", "presets", "Choose a preset"),
    GROUP: ("Group", "groups", "All gates"),
}


def downloaded_address():
    """The host writes the address it was reached at into the zip."""
    try:
        with open(os.path.join(os.path.dirname(__file__), "host.json"), encoding="utf-8") as file:
            return json.load(file)["address"]
    except (OSError, ValueError, KeyError):
        return "http://127.0.0.1:{}".format(DEFAULT_PORT)


def origin_of(address):
    """Takes "10.0.0.7" as well as an address pasted from the browser."""
    if "://" in address:
        parts = urlsplit(address)
        return "{}://{}".format("https" if parts.scheme == "https" else "http", parts.netloc)
    parts = urlsplit("//" + address)
    return "http://{}{}".format(parts.netloc, "" if parts.port else ":{}".format(DEFAULT_PORT))


class Controls:
    def __init__(self, rhapi):
        self._rhapi = rhapi
        self._client = Client(self._settings, self._show_lists, self._show_failure)
        self._default_address = downloaded_address()
        self._register_action = None
        self._lists = None
        self._fields = {
            name: UIField(
                name, label, UIFieldType.SELECT, value="", options=[UIFieldSelectOption("", empty)]
            )
            for name, (label, _, empty) in SELECTS.items()
        }
        self._fields[BRIGHTNESS] = UIField(
            BRIGHTNESS,
            "Brightness",
            UIFieldType.BASIC_INT,
            desc="0 to 255. Leave empty for the preset's own.",
        )

    def register(self):
        """Runs before the timer's database is ready, so it only registers."""
        events = self._rhapi.events
        events.on(Evt.ACTIONS_INITIALIZE, self._on_actions_initialize)
        events.on(Evt.STARTUP, lambda _: self._client.start(), name="racelink_start")
        events.on(Evt.SHUTDOWN, lambda _: self._client.stop(), name="racelink_stop")
        events.on(Evt.OPTION_SET, self._on_option_set)
        self._register_settings_panel()
        self._register_run_panel()

    def _register_settings_panel(self):
        self._rhapi.ui.register_panel(SETTINGS_PANEL, "RaceLink", "settings")
        for field in (
            UIField(ADDRESS, "Host address", UIFieldType.TEXT, placeholder=self._default_address),
            UIField(KEY, "Access key", UIFieldType.PASSWORD, desc="Only if the host asks for one."),
        ):
            self._rhapi.fields.register_option(field, SETTINGS_PANEL)

    def _register_run_panel(self):
        ui = self._rhapi.ui
        ui.register_panel(RUN_PANEL, "RaceLink", "run")
        for field in self._fields.values():
            self._rhapi.fields.register_option(field, RUN_PANEL)
        for name, label, press in (
            ("run_scene", "Run scene", lambda _: self._run_scene(self._panel_values(), {})),
            ("apply_preset", "Apply preset", lambda _: self._run_preset(self._panel_values(), {})),
            ("blackout", "Blackout", lambda _: self._client.send_first("blackout", {"on": True})),
            ("release", "End blackout", lambda _: self._client.send("blackout", {"on": False})),
        ):
            ui.register_quickbutton(RUN_PANEL, "racelink_" + name, label, press)

    def _on_actions_initialize(self, args):
        self._register_action = args["register_fn"]
        self._register_actions()

    def _register_actions(self):
        for name, label, run, fields in (
            ("racelink_run_scene", "RaceLink scene", self._run_scene, (SCENE,)),
            ("racelink_preset", "RaceLink preset", self._run_preset, (PRESET, GROUP, BRIGHTNESS)),
        ):
            fields = [self._fields[field] for field in fields]
            effect = ActionEffect(label=label, effect_fn=run, fields=fields, name=name)
            self._register_action(effect)

    def _on_option_set(self, args):
        if args.get("option") in (ADDRESS, KEY):
            self._client.refresh_lists()

    def _option(self, name):
        value = self._rhapi.db.option(name, "")
        return "" if value is None or value is False else str(value).strip()

    def _settings(self):
        return origin_of(self._option(ADDRESS) or self._default_address), self._option(KEY)

    def _panel_values(self):
        return {name: self._option(name) for name in self._fields}

    def _run_scene(self, values, event):
        if not values.get(SCENE):
            return self._show_failure("choose a scene first")
        # An event about one pilot names the seat, and its colour is that pilot's.
        color = event.get("color") if event.get("node_index") is not None else None
        self._client.send("race/plugin/scene", {"scene": values[SCENE], "pilotColor": color})

    def _run_preset(self, values, _event):
        if not values.get(PRESET):
            return self._show_failure("choose a preset first")
        brightness = values.get(BRIGHTNESS)
        body = {
            "preset": values[PRESET],
            "group": values.get(GROUP) or None,
            "brightness": None if brightness == "" else brightness,
        }
        self._client.send("race/plugin/preset", body)

    def _show_failure(self, text):
        # The timer's pages insert a message as HTML.
        self._rhapi.ui.message_notify("RaceLink: " + html.escape(text, quote=False))

    def _show_lists(self, lists):
        # Redrawing a page disturbs whoever is typing on it.
        if lists == self._lists:
            return
        for name, (_, source, empty) in SELECTS.items():
            choices = [UIFieldSelectOption(item["value"], item["label"]) for item in lists[source]]
            self._fields[name].options = [UIFieldSelectOption("", empty)] + choices
        if self._register_action:
            self._register_actions()
        self._lists = lists
        self._rhapi.ui.broadcast_ui("run")
