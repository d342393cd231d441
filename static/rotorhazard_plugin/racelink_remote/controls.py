"""The Run page panel and the Settings panel, and what ties the plugin to the timer."""

import html
import json
import os
from urllib.parse import urlsplit

from eventmanager import Evt
from RHUI import UIField, UIFieldType

from .actions import Actions
from .client import Client
from .fields import BRIGHTNESS, GROUP, PRESET, SCENE, Fields, cleaned

RUN_PANEL = "racelink_remote"
SETTINGS_PANEL = "racelink_remote_settings"
ADDRESS = "racelink_address"
KEY = "racelink_key"
PANEL_FIELDS = (SCENE, PRESET, GROUP, BRIGHTNESS)

DEFAULT_PORT = 5077
LOOPBACK = ("127.0.0.1", "localhost", "::1")
PAGES = "/racelink/"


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
        self._lists = None
        self._can_redirect = False
        self._fields = Fields()
        self._actions = Actions(rhapi, self._fields, self._client, self._show_failure)
        self._address_field = UIField(
            ADDRESS, "Host address", UIFieldType.TEXT, value="", placeholder=self._default_address
        )

    def register(self):
        """Runs before the timer's database is ready, so it only registers."""
        events = self._rhapi.events
        events.on(Evt.ACTIONS_INITIALIZE, lambda args: self._actions.register(args["register_fn"]))
        events.on(Evt.STARTUP, self._on_startup, name="racelink_start")
        events.on(Evt.SHUTDOWN, lambda _: self._client.stop(), name="racelink_stop")
        events.on(Evt.OPTION_SET, self._on_option_set)
        self._register_settings_panel()
        self._register_run_panel()
        self._register_redirect()

    def _register_settings_panel(self):
        self._rhapi.ui.register_panel(SETTINGS_PANEL, "RaceLink", "settings")
        desc = "Only if the host asks for one."
        key_field = UIField(KEY, "Access key", UIFieldType.PASSWORD, value="", desc=desc)
        for field in (self._address_field, key_field):
            self._rhapi.fields.register_option(field, SETTINGS_PANEL)

    def _register_run_panel(self):
        ui, client, actions = self._rhapi.ui, self._client, self._actions
        ui.register_panel(RUN_PANEL, "RaceLink", "run")
        for name in PANEL_FIELDS:
            self._rhapi.fields.register_option(self._fields[name], RUN_PANEL)
        for name, label, press in (
            ("run_scene", "Run scene", lambda _: actions.run_scene(self._panel_values(), {})),
            ("apply_preset", "Apply preset",
             lambda _: actions.run_preset(self._panel_values(), {})),
            ("blackout", "Blackout", lambda _: client.send_first("blackout", {"on": True})),
            ("release", "End blackout", lambda _: client.send("blackout", {"on": False})),
        ):
            ui.register_quickbutton(RUN_PANEL, "racelink_" + name, label, press)

    def _register_redirect(self):
        """The earlier plugin served the pages on the timer's port, so that leads to them."""
        if not hasattr(self._rhapi.ui, "blueprint_add"):
            return
        from flask import Blueprint, redirect, request

        def to_pages():
            host = urlsplit(self._settings()[0])
            if host.hostname in LOOPBACK:
                # The host is on the timer's machine, which the browser knows by another name.
                name = urlsplit("//" + request.host).hostname
                name = "[{}]".format(name) if ":" in name else name
                host = host._replace(netloc="{}:{}".format(name, host.port or 80))
            return redirect(host.geturl() + PAGES)

        blueprint = Blueprint("racelink_remote", __name__)
        blueprint.add_url_rule(PAGES, view_func=to_pages)
        self._rhapi.ui.blueprint_add(blueprint)
        self._can_redirect = True

    def _show_link(self):
        try:
            pages = self._settings()[0] + PAGES
            is_local = self._can_redirect and urlsplit(pages).hostname in LOOPBACK
        except ValueError:
            return self._show_failure("the host address cannot be read")
        link = '<a href="{}" target="_blank" rel="noopener">Open RaceLink ({})</a>'.format(
            html.escape(PAGES if is_local else pages), html.escape(pages)
        )
        # A description is inserted as HTML, and unlike a markdown panel is in every version.
        self._address_field.desc = self._fields[SCENE].desc = link

    def _on_startup(self, _args):
        self._client.start()
        self._show_link()
        self._actions.cover_unknown()

    def _on_option_set(self, args):
        if args.get("option") == ADDRESS:
            self._show_link()
        if args.get("option") in (ADDRESS, KEY):
            self._client.refresh_lists()

    def _option(self, name):
        return cleaned(self._rhapi.db.option(name, ""))

    def _settings(self):
        return origin_of(self._option(ADDRESS) or self._default_address), self._option(KEY)

    def _panel_values(self):
        return {name: self._option(name) for name in PANEL_FIELDS}

    def _show_failure(self, text):
        # The timer's pages insert a message as HTML.
        self._rhapi.ui.message_notify("RaceLink: " + html.escape(text, quote=False))

    def _show_lists(self, lists):
        # Redrawing a page disturbs whoever is typing on it.
        if lists == self._lists:
            return
        self._fields.fill(lists)
        self._actions.register()
        self._lists = lists
        self._rhapi.ui.broadcast_ui("run")
