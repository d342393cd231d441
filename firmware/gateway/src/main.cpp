#include <Arduino.h>
#include <racelink/esp32_system.h>
#include <racelink/gateway.h>
#include <racelink/lora_radio.h>
#include <racelink/nvs_storage.h>

#include "status_screen.h"

namespace {

constexpr racelink::RadioPins kRadioPins = {9, 11, 10, 8, 14, 13, 12};
constexpr size_t kSerialBufferBytes = 1024;
constexpr uint32_t kScreenPeriodMs = 500;

class HostPort : public racelink::SerialPort {
 public:
  int read() override { return Serial.read(); }
  // With no host reading, native USB would block. Whole frames are dropped instead.
  void write(const uint8_t* data, size_t size) override {
    if (size_t(Serial.availableForWrite()) >= size) Serial.write(data, size);
  }
};

racelink::Esp32System esp32;
racelink::NvsStorage storage;
racelink::LoraRadio<SX1262> radio(kRadioPins);
HostPort hostPort;
racelink::Gateway gateway(esp32, storage, radio, hostPort);
StatusScreen screen;
racelink::Timer screenRest;

}  // namespace

void setup() {
  Serial.setRxBufferSize(kSerialBufferBytes);
  Serial.setTxBufferSize(kSerialBufferBytes);
  Serial.begin(racelink::kBaudRate);
  screen.start();
  gateway.begin();
}

void loop() {
  gateway.service();
  if (screenRest.pending(millis())) return;
  screen.post(gateway.status());
  screenRest.start(millis(), kScreenPeriodMs);
}
