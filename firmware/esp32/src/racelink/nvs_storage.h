#pragma once

#include <nvs.h>
#include <racelink/ports.h>
#include <string.h>

namespace racelink {

// NVS entries are typed. The stock firmware keeps its one- and two-byte values as integers.
class NvsStorage : public Storage {
 public:
  bool read(StorageKey key, uint8_t* data, size_t size) override {
    nvs_handle_t handle = 0;
    if (nvs_open(key.space, NVS_READONLY, &handle) != ESP_OK) return false;
    const bool found = get(handle, key.name, data, size);
    nvs_close(handle);
    return found;
  }

  bool write(StorageKey key, const uint8_t* data, size_t size) override {
    nvs_handle_t handle = 0;
    if (nvs_open(key.space, NVS_READWRITE, &handle) != ESP_OK) return false;
    const bool written =
        set(handle, key.name, data, size) == ESP_OK && nvs_commit(handle) == ESP_OK;
    nvs_close(handle);
    return written;
  }

 private:
  static bool get(nvs_handle_t handle, const char* name, uint8_t* data, size_t size) {
    if (size == 1) return nvs_get_u8(handle, name, data) == ESP_OK;
    if (size == 2) {
      uint16_t value = 0;
      if (nvs_get_u16(handle, name, &value) != ESP_OK) return false;
      memcpy(data, &value, size);
      return true;
    }
    size_t stored = size;
    return nvs_get_blob(handle, name, data, &stored) == ESP_OK && stored == size;
  }

  static esp_err_t set(nvs_handle_t handle, const char* name, const uint8_t* data, size_t size) {
    if (size == 1) return nvs_set_u8(handle, name, data[0]);
    if (size == 2) return nvs_set_u16(handle, name, Reader(data, size).u16());
    return nvs_set_blob(handle, name, data, size);
  }
};

}  // namespace racelink
