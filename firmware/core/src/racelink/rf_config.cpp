#include "rf_config.h"

namespace racelink {
namespace {

bool isBandwidth(uint16_t bwKhzX10) {
  for (uint16_t known : kBandwidthsKhzX10) {
    if (known == bwKhzX10) return true;
  }
  return false;
}

uint8_t highestLlcc68Sf(uint16_t bwKhzX10) {
  switch (bwKhzX10) {
    case 1250:
      return 9;
    case 2500:
      return 10;
    case 5000:
      return 11;
    default:
      return 0;
  }
}

}  // namespace

RfConfig RfConfig::read(Reader& reader) {
  RfConfig rf;
  rf.freqHz = reader.u32();
  rf.bwKhzX10 = reader.u16();
  rf.sf = reader.u8();
  rf.crDen = reader.u8();
  rf.syncWord = reader.u8();
  rf.txPowerDbm = int8_t(reader.u8());
  rf.preamble = reader.u16();
  return rf;
}

Bytes<kRfConfigBytes> RfConfig::encode() const {
  Bytes<kRfConfigBytes> bytes;
  bytes.u32(freqHz).u16(bwKhzX10).u8(sf).u8(crDen).u8(syncWord);
  return bytes.u8(uint8_t(txPowerDbm)).u16(preamble);
}

bool RfConfig::runsOn(RadioChip chip) const {
  const uint8_t highestSf = chip == RadioChip::kLlcc68 ? highestLlcc68Sf(bwKhzX10) : MaxRf::kSf;
  return freqHz >= MinRf::kFreqHz && freqHz <= MaxRf::kFreqHz && isBandwidth(bwKhzX10) &&
         sf >= MinRf::kSf && sf <= highestSf && crDen >= MinRf::kCrDen && crDen <= MaxRf::kCrDen &&
         txPowerDbm >= MinRf::kTxPowerDbm && txPowerDbm <= MaxRf::kTxPowerDbm &&
         preamble >= MinRf::kPreamble;
}

// The SX126x data sheet's formula for an explicit header with CRC, in quarter symbols.
uint64_t RfConfig::airtimeMicros(size_t frameBytes) const {
  const uint64_t symbolMicrosTimesBw = uint64_t(10000) << sf;
  const bool lowDataRate = symbolMicrosTimesBw >= uint64_t(16000) * bwKhzX10;
  const bool fast = sf < 7;
  const int bits = 8 * int(frameBytes) - 4 * sf + (fast ? 36 : 44);
  const int bitsPerBlock = 4 * (lowDataRate && !fast ? sf - 2 : sf);
  const int blocks = bits > 0 ? (bits + bitsPerBlock - 1) / bitsPerBlock : 0;
  const int quarterSymbols = 4 * (preamble + blocks * crDen) + (fast ? 57 : 49);
  return symbolMicrosTimesBw * uint64_t(quarterSymbols) / (uint64_t(4) * bwKhzX10);
}

bool RfConfig::operator==(const RfConfig& other) const {
  return freqHz == other.freqHz && bwKhzX10 == other.bwKhzX10 && sf == other.sf &&
         crDen == other.crDen && syncWord == other.syncWord && txPowerDbm == other.txPowerDbm &&
         preamble == other.preamble;
}

}  // namespace racelink
