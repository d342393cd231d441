// The usermod's section of cfg.json, which is also its settings page. Needs ArduinoJson.
#pragma once

#include <racelink/stock_settings.h>
#include <stdio.h>
#include <string.h>

#ifdef RACELINK_PAPER_PINS
constexpr bool kHasPaper = true;
#else
constexpr bool kHasPaper = false;
#define RACELINK_PAPER_PINS -1
#endif

constexpr char kSection[] = "RaceLinkNode";

struct UsermodSettings {
  racelink::NodePins pins = {{RACELINK_RADIO_PINS}, {RACELINK_PAPER_PINS}};
  int8_t batteryPin = RACELINK_BATTERY_PIN;
  float batteryFactor = RACELINK_BATTERY_FACTOR;
  // Neither firmware has run on it before.
  bool fresh = true;

  // Orders, for the loop to carry out. They do not stay in the file, so each acts once, and an old
  // backup cannot move a node to another channel.
  volatile bool forgetWanted = false;
  volatile bool resignWanted = false;
  volatile bool channelWanted = false;
  char channel[48] = {};

  // False if the file should be written again. A stock section counts only at boot, and only until
  // there is one of ours.
  bool read(JsonObject usermods, racelink::Storage* storageAtBoot) {
    JsonObject section = usermods[kSection];
    JsonObject stock = usermods["RaceLink"];
    fresh = section.isNull() && stock.isNull();
    if (section.isNull()) {
      if (storageAtBoot && !stock.isNull()) readStock(stock, usermods["Battery"], *storageAtBoot);
      return false;
    }
    readPins(section["pin"], pins.radio, racelink::kRadioPinCount);
    readPins(section["paper-pin"], pins.paper, racelink::kPaperPinCount);
    batteryPin = section["pin"][racelink::kRadioPinCount] | batteryPin;
    batteryFactor = section["battery-factor"] | batteryFactor;
    if (section["forget-gateway"] | false) forgetWanted = true;
    if (section["end-headless"] | false) resignWanted = true;
    readChannel(section["new-channel"]);
    return section.containsKey("new-channel") && !forgetWanted && !resignWanted && !channelWanted;
  }

  // WLED's settings page treats each entry of a list whose name ends in "pin" as a GPIO.
  // "Reboot after save" can come before the loop's next pass; the orders then wait for the boot.
  void write(JsonObject usermods, bool rebooting) const {
    JsonObject section = usermods.createNestedObject(kSection);
    section["new-channel"] = rebooting && channelWanted ? channel : "";
    section["forget-gateway"] = rebooting && forgetWanted;
    section["end-headless"] = rebooting && resignWanted;
    JsonArray radio = section.createNestedArray("pin");
    for (int8_t pin : pins.radio) radio.add(pin);
    radio.add(batteryPin);
    section["battery-factor"] = batteryFactor;
    if (!kHasPaper) return;
    JsonArray paper = section.createNestedArray("paper-pin");
    for (int8_t pin : pins.paper) paper.add(pin);
  }

 private:
  static void readPins(JsonArray list, int8_t* into, size_t count) {
    for (size_t i = 0; i < count; i++) into[i] = list[i] | into[i];
  }

  void readChannel(JsonVariant value) {
    if (channelWanted) return;
    const char* text = value | "";
    if (value.is<double>()) {
      snprintf(channel, sizeof channel, "%ld.%03ld", value.as<long>(),
               long(value.as<double>() * 1000 + 0.5) % 1000);
    } else {
      // Cut short, it might read as another channel.
      snprintf(channel, sizeof channel, "%s", strlen(text) < sizeof channel ? text : "?");
    }
    channelWanted = channel[0] != '\0';
  }

  void readStock(JsonObject section, JsonObject battery, racelink::Storage& storage) {
    racelink::StockSettings stock(pins);
    collect(stock, "", section);
    // Unstored, the host still puts the slots back, and the backup has the rest.
    stock.store(storage);
    batteryPin = battery["pin"] | batteryPin;
    batteryFactor = battery["voltage-multiplier"] | batteryFactor;
  }

  // ArduinoJson has limited the depth.
  static void collect(racelink::StockSettings& stock, const char* parent, JsonObject object) {
    for (JsonPair entry : object) {
      const char* name = entry.key().c_str();
      JsonVariant value = entry.value();
      if (value.is<bool>() || value.is<int>()) stock.take(parent, name, value.as<int>());
      collect(stock, name, value.as<JsonObject>());
      for (JsonObject member : value.as<JsonArray>()) {
        stock.takeMember(name, member["a"] | "", member["g"] | 0);
      }
    }
  }
};
