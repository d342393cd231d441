"""A stand-in for RotorHazard's plugin API. It loads the plugin from the folder that is its
first argument, with the second as the saved event actions. It then takes one JSON command a line
and answers each with what the plugin has registered.
"""

try:
    from gevent import monkey
    from gevent.fileobject import FileObject

    monkey.patch_all()
except ImportError:
    # Plain threads then do the work of the timer's greenlets.
    FileObject = None

import ast
import enum
import importlib
import json
import pathlib
import sys
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any


class UIFieldType(enum.Enum):
    TEXT = "text"
    BASIC_INT = "basic_int"
    SELECT = "select"
    CHECKBOX = "checkbox"
    PASSWORD = "password"


@dataclass
class UIFieldSelectOption:
    value: str
    label: str


@dataclass
class UIField:
    name: str
    label: str
    field_type: UIFieldType = UIFieldType.TEXT
    value: Any = None
    desc: str = None
    placeholder: str = None
    options: list = None


@dataclass
class ActionEffect:
    label: str
    effect_fn: Any
    fields: list
    name: str = None


class Evt:
    STARTUP = "startup"
    SHUTDOWN = "shutdown"
    OPTION_SET = "optionSet"
    ACTIONS_INITIALIZE = "actionsInitialize"


class Timer:
    def __init__(self, actions):
        self.config = {"USER": {"actions": actions}}
        self.handlers, self.actions, self.buttons, self.panels, self.fields = {}, {}, {}, {}, {}
        self.options = None
        self.messages, self.redraws = [], []
        self.api = SimpleNamespace(
            events=SimpleNamespace(on=self.on),
            db=SimpleNamespace(
                option=lambda name, default=False: self.options.get(name, default),
                pilot_by_id=lambda id: SimpleNamespace(callsign=["Kestrel", "Jürgen"][id - 1]),
            ),
            config=SimpleNamespace(get=lambda section, name: self.config[section][name]),
            race=SimpleNamespace(
                heat=1,
                pilots={0: 2, 1: None, 2: 1},
                seat_colors=[0x0022FF, 0xFF5500, 0x00FF22],
                frequencyset=SimpleNamespace(
                    frequencies=json.dumps({"b": ["R", "R", None], "c": [1, 3, None]})
                ),
            ),
            fields=SimpleNamespace(register_option=self.register_option),
            ui=SimpleNamespace(
                register_panel=lambda name, label, page: self.panels.update({name: page}),
                register_quickbutton=self.register_quickbutton,
                message_notify=self.messages.append,
                broadcast_ui=self.redraws.append,
            ),
        )

    def on(self, event, handler_fn, name=None):
        self.handlers.setdefault(event, {})[name or handler_fn.__module__] = handler_fn

    def trigger(self, event, **args):
        for handler in self.handlers.get(event, {}).values():
            handler({**args, "_eventName": event})
        # As in the timer, an action that nobody registered ends those that follow it.
        for action in json.loads(self.config["USER"]["actions"]):
            if action["event"] == event:
                self.actions[action["effect"]].effect_fn(action, {**args, "_eventName": event})

    def register_option(self, field, panel):
        self.fields[field.name] = (self.panels[panel], field)

    def register_quickbutton(self, panel, name, label, function, args=None):
        self.buttons[label] = (self.panels[panel], lambda: function(args))

    def boot(self, folder):
        for source in folder.glob("*.py"):
            ast.parse(source.read_text(encoding="utf-8"), feature_version=(3, 8))
        sys.modules.update(
            eventmanager=SimpleNamespace(Evt=Evt),
            EventActions=SimpleNamespace(ActionEffect=ActionEffect),
            RHUI=SimpleNamespace(
                UIField=UIField, UIFieldType=UIFieldType, UIFieldSelectOption=UIFieldSelectOption
            ),
        )
        sys.path.insert(0, str(folder.parent))
        importlib.import_module(folder.name).initialize(self.api)
        # As in the timer, the database is not there until the plugins have loaded.
        # From 4.3 it stores each field's default as text, and so a missing one as "None".
        self.options = {name: str(field.value) for name, (_, field) in self.fields.items()}
        for name in ("speak", "message"):
            def say(action, _):
                return self.messages.append(action["text"])
            self.register_action(ActionEffect(name, say, [], name))
        self.trigger(Evt.ACTIONS_INITIALIZE, register_fn=self.register_action)
        self.trigger(Evt.STARTUP)

    def register_action(self, effect):
        self.actions[effect.name] = effect

    def obey(self, command):
        for name, value in command.get("set", {}).items():
            self.options[name] = str(value)
            self.trigger(Evt.OPTION_SET, option=name, value=value)
        for label in command.get("press", []):
            self.buttons[label][1]()
        if "event" in command:
            self.trigger(command["event"], **command.get("args", {}))
        if "action" in command:
            action = command["action"]
            self.actions[action["effect"]].effect_fn(action, command.get("args", {}))

    def describe(self):
        def choices(fields):
            return {f.name: {o.label: o.value for o in f.options or []} for f in fields}

        return {
            "runPanel": choices(field for page, field in self.fields.values() if page == "run"),
            "buttons": [label for label, (page, _) in self.buttons.items() if page == "run"],
            "actions": {name: choices(effect.fields) for name, effect in self.actions.items()},
            "link": self.fields["racelink_scene"][1].desc,
            "messages": self.messages,
            "redraws": len(self.redraws),
        }


def main():
    timer = Timer(sys.argv[2])
    timer.boot(pathlib.Path(sys.argv[1]))
    for line in FileObject(0, "r") if FileObject else sys.stdin:
        timer.obey(json.loads(line))
        print(json.dumps(timer.describe()), flush=True)
    timer.trigger(Evt.SHUTDOWN)


if __name__ == "__main__":
    main()
