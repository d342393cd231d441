"""The plugin's input fields, and the host's lists that fill them."""

from RHUI import UIField, UIFieldSelectOption, UIFieldType

SCENE = "racelink_scene"
PRESET = "racelink_preset"
GROUP = "racelink_group"
DEVICE = "racelink_device"
BRIGHTNESS = "racelink_brightness"

# By list of the host: the value and label of the choice that comes first.
FIRST_CHOICES = {
    "scenes": ("", "Choose a scene"),
    "presets": ("", "Choose a preset"),
    "presetIds": ("", "Choose a preset"),
    "groups": ("", "All gates"),
    "groupNumbers": ("255", "All gates"),
    "devices": ("", "Choose a device"),
    "startBlocks": ("", "Choose a start block"),
}


def cleaned(value):
    """A stored value as text. From 4.3 the timer stores a missing default as the text "None"."""
    text = "" if value is False else str(value).strip()
    return "" if text == "None" else text


class Fields:
    """Every field has a default, so that the timer has no "None" to store."""

    def __init__(self):
        self._fields = {}
        self._lists = {}
        self.select(SCENE, "Scene", "scenes")
        self.select(PRESET, "Preset", "presets")
        self.select(GROUP, "Group", "groups")
        self.select(DEVICE, "Device", "devices")
        self.brightness(BRIGHTNESS)

    def __getitem__(self, name):
        return self._fields[name]

    def select(self, name, label, list_name):
        first = UIFieldSelectOption(*FIRST_CHOICES[list_name])
        self._lists[name] = list_name
        field = UIField(name, label, UIFieldType.SELECT, value=first.value, options=[first])
        return self._fields.setdefault(name, field)

    def number(self, name, label, value="", desc=None):
        field = UIField(name, label, UIFieldType.BASIC_INT, value=value, desc=desc)
        return self._fields.setdefault(name, field)

    def brightness(self, name, value=""):
        desc = "0 to 255." if value else "0 to 255. Leave empty for the preset's own."
        return self.number(name, "Brightness", value, desc)

    def fill(self, lists):
        for name, list_name in self._lists.items():
            field = self._fields[name]
            items = lists.get(list_name, [])
            choices = [UIFieldSelectOption(item["value"], item["label"]) for item in items]
            field.options = field.options[:1] + choices
