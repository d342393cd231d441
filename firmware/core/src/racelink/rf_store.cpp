#include "rf_store.h"

namespace racelink {
namespace {

constexpr StorageKey kMagicKey = {"rl_rf", "magic"};
constexpr StorageKey kConfigKey = {"rl_rf", "cfg"};
constexpr StorageKey kCrcKey = {"rl_rf", "crc"};
constexpr StorageKey kBootCountKey = {"rl_rf", "bootcnt"};
constexpr StorageKey kLastGoodKey = {"rl_rf", "good"};
constexpr StorageKey kTrialKey = {"rl_rf", "trial"};

constexpr uint16_t kMagic = 0xA5C3;
constexpr size_t kLastGoodBytes = kRfConfigBytes + 2;
constexpr size_t kTrialBytes = 4;

uint16_t crcOf(const uint8_t* config) {
  uint16_t crc = 0xFFFF;
  for (size_t i = 0; i < kRfConfigBytes; i++) {
    crc = uint16_t(crc ^ config[i] << 8);
    for (int shift = 0; shift < 8; shift++) crc = uint16_t(crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0));
  }
  return crc;
}

}  // namespace

RfConfig RfStore::load() {
  RfConfig rf;
  return readStored(rf) ? rf : lastGood();
}

bool RfStore::blank() {
  RfConfig rf;
  return !readStored(rf) && !readLastGood(rf);
}

// If the writes fail the board stays blank, and so silent.
void RfStore::seed(const RfConfig& rf) {
  RfConfig good;
  if (blank()) save(rf);
  if (!readLastGood(good)) markGood(rf);
}

bool RfStore::readStored(RfConfig& rf) {
  uint8_t bytes[kRfConfigBytes] = {};
  uint16_t magic = 0;
  uint16_t crc = 0;
  return readNumber(kMagicKey, magic) && magic == kMagic && readNumber(kCrcKey, crc) &&
         storage_.read(kConfigKey, bytes, sizeof bytes) && decode(bytes, crc, rf);
}

// Power lost between these writes leaves a wrong CRC, and so the last good settings.
bool RfStore::save(const RfConfig& rf) {
  const Bytes<kRfConfigBytes> bytes = rf.encode();
  return write(kMagicKey, Bytes<2>().u16(kMagic)) && write(kConfigKey, bytes) &&
         write(kCrcKey, Bytes<2>().u16(crcOf(bytes.data())));
}

RfConfig RfStore::lastGood() {
  RfConfig rf;
  return readLastGood(rf) ? rf : RfConfig();
}

bool RfStore::readLastGood(RfConfig& rf) {
  uint8_t bytes[kLastGoodBytes] = {};
  return storage_.read(kLastGoodKey, bytes, sizeof bytes) &&
         decode(bytes, Reader(bytes + kRfConfigBytes, 2).u16(), rf);
}

// A failed write only leaves an older fallback, and the next boot tries again.
void RfStore::markGood(const RfConfig& rf) {
  if (lastGood() == rf) return;
  const Bytes<kRfConfigBytes> bytes = rf.encode();
  write(kLastGoodKey, Bytes<kLastGoodBytes>().append(bytes.reader()).u16(crcOf(bytes.data())));
}

uint8_t RfStore::failedBoots() {
  uint8_t count = 0;
  return storage_.read(kBootCountKey, &count, 1) ? count : 0;
}

bool RfStore::setFailedBoots(uint8_t count) { return storage_.write(kBootCountKey, &count, 1); }

bool RfStore::beginTrial(Address master) {
  return write(kTrialKey, Bytes<kTrialBytes>().u8(1).address(master));
}

bool RfStore::readTrial(Address& master) {
  uint8_t bytes[kTrialBytes] = {};
  if (!storage_.read(kTrialKey, bytes, sizeof bytes) || bytes[0] == 0) return false;
  master = Reader(bytes + 1, 3).address();
  return true;
}

// A mark left by a failed write is harmless: settings that equal lastGood() are never on trial.
void RfStore::endTrial() {
  Address master = 0;
  if (readTrial(master)) write(kTrialKey, Bytes<kTrialBytes>().u32(0));
}

bool RfStore::decode(const uint8_t* bytes, uint16_t crc, RfConfig& rf) const {
  Reader reader(bytes, kRfConfigBytes);
  rf = RfConfig::read(reader);
  return crcOf(bytes) == crc && rf.runsOn(chip_);
}

bool RfStore::readNumber(StorageKey key, uint16_t& value) {
  uint8_t bytes[2] = {};
  if (!storage_.read(key, bytes, sizeof bytes)) return false;
  value = Reader(bytes, sizeof bytes).u16();
  return true;
}

}  // namespace racelink
