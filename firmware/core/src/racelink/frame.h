#pragma once

#include "bytes.h"
#include "constants.h"

namespace racelink {

// No request or reply is this long, so a longer frame that was cut still fails its length check.
constexpr size_t kMaxFrameBytes = 32;

// One packet on air: sender, receiver, type, body.
using Frame = Bytes<kMaxFrameBytes>;

struct Header {
  Address sender;
  Address receiver;
  uint8_t type;

  static Header read(Reader& reader) {
    return Header{reader.address(), reader.address(), reader.u8()};
  }
  Frame encode() const { return Frame().address(sender).address(receiver).u8(type); }
  bool isFor(Address own) const { return receiver == own || receiver == kBroadcast; }
};

// Whether `type` is a request and its body on air can be that long.
bool isRequest(uint8_t type, size_t bodyBytes);

}  // namespace racelink
