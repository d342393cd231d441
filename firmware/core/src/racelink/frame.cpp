#include "frame.h"

#include "rf_config.h"

namespace racelink {
namespace {

struct BodyLength {
  uint8_t opcode;
  uint8_t least;
  uint8_t most;
};

constexpr BodyLength kBodyLengths[] = {
    {Opcode::kDevices, 2, 2},
    {Opcode::kSetGroup, 1, 1},
    {Opcode::kStatus, 2, 2},
    {Opcode::kPreset, 4, 4},
    {Opcode::kConfig, 5, 5},
    {Opcode::kSync, 4, 5},
    {Opcode::kStream, 1 + kStreamFragmentBytes, 1 + kStreamFragmentBytes},
    {Opcode::kControl, 3, 21},
    {Opcode::kOffset, 2, 7},
    {Opcode::kGetConfig, 1, 1},
    {Opcode::kHeadless, 2, 2},
    {Opcode::kIndicate, 2, 2},
    {Opcode::kRfConfig, kRfConfigBytes, kRfConfigBytes},
    {Opcode::kGetRfConfig, 1, 1},
};

}  // namespace

bool isRequest(uint8_t type, size_t bodyBytes) {
  for (const BodyLength& length : kBodyLengths) {
    if (length.opcode == type) return bodyBytes >= length.least && bodyBytes <= length.most;
  }
  return false;
}

}  // namespace racelink
