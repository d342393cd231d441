#pragma once

#include "ports.h"
#include "timer.h"

namespace racelink {

class SerialPort {
 public:
  // The next byte, or -1 if none is waiting.
  virtual int read() = 0;
  virtual void write(const uint8_t* data, size_t size) = 0;

 protected:
  ~SerialPort() = default;
};

// The gateway's end of the USB framing, `00 LEN TYPE DATA`.
class UsbLink {
 public:
  explicit UsbLink(SerialPort& serial) : serial_(serial) {}

  // True when content() holds a new frame from the host.
  bool receive(uint32_t now);
  Reader content() const { return content_.reader(); }
  bool midFrame() const { return step_ != Step::kHunt; }

  void sendIdentity(const Mac& mac);
  void sendState(uint8_t event, uint8_t state, uint16_t windowMs);
  void sendTxDone();
  void sendRejected(uint8_t type, uint8_t reason);
  void sendRfChanged(uint8_t reason, const RfConfig& rf);
  void sendFeatures(uint8_t features);
  void sendHeldDone(bool sent, uint8_t lateMs);
  void forward(uint8_t type, const Frame& frame, Signal signal);

 private:
  enum class Step : uint8_t { kHunt, kLength, kContent };
  static constexpr size_t kMaxHostContent = 254;
  // The longest is a forwarded frame with its type and signal.
  static constexpr size_t kMaxEventContent = kMaxFrameBytes + 4;
  using Event = Bytes<kMaxEventContent>;

  bool take(uint8_t value);
  void send(const Event& event);

  SerialPort& serial_;
  Step step_ = Step::kHunt;
  uint8_t length_ = 0;
  Bytes<kMaxHostContent> content_;
  Timer silence_;
};

}  // namespace racelink
