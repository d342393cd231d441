#pragma once

#include <racelink/indicator_overlay.h>
#include <racelink/lights.h>

class WledLights : public racelink::Lights {
 public:
  uint8_t brightness() override;
  uint8_t effect() override;
  racelink::LightFields look() override;
  void show(const racelink::LightChange& change) override;
  void loadPreset(uint8_t id, bool cut) override;
  void setEffectClock(uint32_t effectMs) override;
  uint32_t option(uint8_t id) override;
  void setOption(uint8_t id, uint32_t value) override;

  // Each pass of the loop: WLED draws nothing while it is off, so the strip alone is turned up.
  void lendBrightness(const racelink::IndicatorOverlay& indicator);
  // Each frame.
  void drawOverlay(racelink::IndicatorOverlay& indicator) const;

 private:
  bool lent_ = false;
};
