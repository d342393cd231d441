#include "channel_text.h"

namespace racelink {
namespace {

struct Field {
  uint8_t decimals;
  int32_t least;
  int32_t most;
  const char* cure;
};

constexpr Field kFields[] = {
    {6, MinRf::kFreqHz, MaxRf::kFreqHz, "give a frequency of 863 to 928 MHz"},
    {1, 78, 5000, "give a bandwidth such as 125, 250 or 500 kHz"},
    {0, MinRf::kSf, MaxRf::kSf, "give a spreading factor of 5 to 12"},
    {0, MinRf::kCrDen, MaxRf::kCrDen, "give a coding rate of 5 to 8"},
    {0, MinRf::kSyncWord, MaxRf::kSyncWord, "give a sync word of 0 to 255"},
    {0, MinRf::kTxPowerDbm, MaxRf::kTxPowerDbm, "give a power of -9 to 22 dBm"},
    {0, MinRf::kPreamble, MaxRf::kPreamble, "give a preamble of 6 to 65535"},
};
constexpr size_t kFieldCount = sizeof kFields / sizeof kFields[0];

// Takes one word off `text`, as a whole number of the field's smallest unit.
bool readNumber(const char*& text, const Field& field, int32_t& value) {
  const bool negative = *text == '-';
  if (negative) text++;
  int64_t number = 0;
  int digits = 0;
  int decimals = -1;
  for (; *text != '\0' && *text != ' '; text++) {
    if ((*text == '.' || *text == ',') && decimals < 0) {
      decimals = 0;
      continue;
    }
    if (*text < '0' || *text > '9' || ++digits > 10) return false;
    if (decimals >= 0 && ++decimals > field.decimals) return false;
    number = number * 10 + (*text - '0');
  }
  for (int i = decimals < 0 ? 0 : decimals; i < field.decimals; i++) number *= 10;
  if (negative) number = -number;
  value = int32_t(number);
  return digits > 0 && number >= field.least && number <= field.most;
}

}  // namespace

const char* readChannel(const char* text, RadioChip chip, RfConfig& rf) {
  int32_t values[kFieldCount] = {0,
                                 DefaultRf::kBwKhzX10,
                                 DefaultRf::kSf,
                                 DefaultRf::kCrDen,
                                 DefaultRf::kSyncWord,
                                 DefaultRf::kTxPowerDbm,
                                 DefaultRf::kPreamble};
  for (size_t i = 0;; i++) {
    while (*text == ' ') text++;
    if (*text == '\0' && i > 0) break;
    if (i == kFieldCount) return "give seven numbers at most";
    if (!readNumber(text, kFields[i], values[i])) return kFields[i].cure;
  }
  rf.freqHz = uint32_t(values[0]);
  rf.bwKhzX10 = uint16_t(values[1]);
  rf.sf = uint8_t(values[2]);
  rf.crDen = uint8_t(values[3]);
  rf.syncWord = uint8_t(values[4]);
  rf.txPowerDbm = int8_t(values[5]);
  rf.preamble = uint16_t(values[6]);
  if (!rf.runsOn(RadioChip::kSx1262)) return kFields[1].cure;
  return rf.runsOn(chip) ? nullptr
                         : "an LLCC68 runs up to SF9 at 125 kHz, SF10 at 250, SF11 at 500";
}

}  // namespace racelink
