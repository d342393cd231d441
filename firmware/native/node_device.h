#pragma once

#include <racelink/node.h>

#include <optional>

#include "device.h"

// Stands where WLED does, and remembers what it was told.
class RecordedLights final : public racelink::Lights {
 public:
  uint8_t brightness() override { return level; }
  uint8_t effect() override { return segment.mode; }
  racelink::LightFields look() override { return segment; }
  void show(const racelink::LightChange& change) override;
  void loadPreset(uint8_t id, bool cut) override;
  void setEffectClock(uint32_t effectMs) override { clockMs = effectMs; }
  uint32_t option(uint8_t id) override { return options.at(id); }
  void setOption(uint8_t id, uint32_t value) override { options.at(id) = value; }

  void powerUp();

  uint8_t level = 0;
  // The fields that were written since the last preset.
  racelink::LightFields segment;
  std::optional<uint8_t> preset;
  bool lastWasCut = false;
  int effectRestarts = 0;
  uint32_t clockMs = 0;

 private:
  std::map<uint8_t, uint32_t> options = {
      {racelink::ConfigOption::kFrameRate, racelink::kDefaultFrameRate},
      {racelink::ConfigOption::kCurrentLimit, 0},
      {racelink::ConfigOption::kDefaultBrightness, 128},
      {racelink::ConfigOption::kFadeTime, 700}};
};

class NodeDevice final : public Device, public racelink::NodeBoard, public racelink::PaperDisplay {
 public:
  NodeDevice(Air& air, racelink::Mac address, uint8_t type);

  uint8_t deviceType() const override { return type_; }
  uint32_t buildId() const override { return 0x0A1B2C3D; }
  uint16_t batteryMv() override { return battery; }
  bool buttonPressed() override { return button; }
  bool accessPointOpen() override { return accessPoint_; }
  bool accessPointInUse() override { return visited; }
  void setAccessPoint(bool open) override { accessPoint_ = open; }

  int16_t width() const override;
  int16_t height() const override;
  void draw(const racelink::Page& page) override;

  std::string describe() override;
  racelink::Node& core() { return core_.value(); }

  RecordedLights lights;
  uint16_t battery = 11900;
  bool button = false;
  // Someone has joined its access point.
  bool visited = false;

 private:
  void startCore() override;
  void serviceCore() override { core_->service(); }
  std::string describeLights();

  uint8_t type_;
  bool accessPoint_ = false;
  racelink::Page page_;
  int redraws_ = 0;
  std::optional<racelink::Node> core_;
};
