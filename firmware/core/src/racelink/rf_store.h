#pragma once

#include "ports.h"

namespace racelink {

// RF settings in flash, in the stock firmware's layout, so that a channel survives reflashing in
// either direction. Beside them it keeps the last settings that were seen to work.
class RfStore {
 public:
  RfStore(Storage& storage, RadioChip chip) : storage_(storage), chip_(chip) {}

  // The stored settings; lastGood() if they are missing, damaged or beyond the chip.
  RfConfig load();
  bool save(const RfConfig& rf);
  // Whether load() has nothing but the factory settings to give.
  bool blank();

  // The factory settings until markGood() is first called.
  RfConfig lastGood();
  void markGood(const RfConfig& rf);
  // Puts `rf` in the place of the factory settings, where nothing else is stored.
  void seed(const RfConfig& rf);

  uint8_t failedBoots();
  bool setFailedBoots(uint8_t count);

  // A trial lasts from a channel change until `master` is heard on the new channel.
  bool beginTrial(Address master);
  bool readTrial(Address& master);
  void endTrial();

 private:
  bool readStored(RfConfig& rf);
  bool readLastGood(RfConfig& rf);
  bool decode(const uint8_t* bytes, uint16_t crc, RfConfig& rf) const;
  bool readNumber(StorageKey key, uint16_t& value);
  template <size_t Capacity>
  bool write(StorageKey key, const Bytes<Capacity>& bytes) {
    return storage_.write(key, bytes.data(), bytes.size());
  }

  Storage& storage_;
  RadioChip chip_;
};

}  // namespace racelink
