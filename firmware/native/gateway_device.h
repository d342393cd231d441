#pragma once

#include <racelink/gateway.h>

#include <optional>

#include "device.h"
#include "json.h"

class GatewayDevice final : public Device, public racelink::SerialPort {
 public:
  GatewayDevice(Air& air, racelink::Mac address)
      : Device(air, address, racelink::RadioChip::kSx1262) {}

  using Device::read;
  using Device::write;

  int read() override {
    if (fromHost.empty()) return -1;
    const uint8_t value = fromHost.front();
    fromHost.pop_front();
    return value;
  }
  void write(const uint8_t* data, size_t size) override { toHost.emplace_back(data, data + size); }

  std::string describe() override {
    if (!core_) return "null";
    const racelink::GatewayStatus status = core_->status();
    return json::object({{"boots", json::number(boots)},
                         {"state", json::number(status.state)},
                         {"freqHz", json::number(status.rf.freqHz)},
                         {"sent", json::number(status.sent)},
                         {"received", json::number(status.received)},
                         {"badCrc", json::number(status.badCrc)},
                         {"dropped", json::number(status.dropped)}});
  }

  std::deque<uint8_t> fromHost;
  std::vector<std::vector<uint8_t>> toHost;

 private:
  void startCore() override {
    fromHost.clear();
    core_.emplace(*this, *this, radio, *this).begin();
  }
  void serviceCore() override { core_->service(); }

  std::optional<racelink::Gateway> core_;
};
