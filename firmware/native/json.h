// Just enough JSON writing for the program's answers. Each function gives a finished value.
#pragma once

#include <cstdint>
#include <cstdio>
#include <initializer_list>
#include <string>
#include <utility>

namespace json {

inline std::string number(int64_t value) { return std::to_string(value); }
inline std::string boolean(bool value) { return value ? "true" : "false"; }

// For printable ASCII.
inline std::string text(const std::string& value) {
  std::string out = "\"";
  for (char letter : value) {
    if (letter == '"' || letter == '\\') out += '\\';
    out += letter;
  }
  return out + '"';
}

inline std::string hex(const uint8_t* data, size_t size) {
  std::string out;
  for (size_t i = 0; i < size; i++) {
    char digits[3];
    std::snprintf(digits, sizeof digits, "%02x", data[i]);
    out += digits;
  }
  return text(out);
}

inline std::string object(std::initializer_list<std::pair<const char*, std::string>> members) {
  std::string out;
  for (const auto& [name, value] : members)
    out += (out.empty() ? "" : ",") + text(name) + ':' + value;
  return '{' + out + '}';
}

class List {
 public:
  void add(const std::string& value) { items_ += (items_.empty() ? "" : ",") + value; }
  std::string done() const { return '[' + items_ + ']'; }

 private:
  std::string items_;
};

}  // namespace json
