#pragma once

#include <fcntl.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "gateway_device.h"

// A pseudo-terminal that stands for the gateway's USB port.
class Pty {
 public:
  Pty() : master_(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK)) {
    check(master_ >= 0 && grantpt(master_) == 0 && unlockpt(master_) == 0);
    path_ = ptsname(master_);
    // Held open, so that the port outlives each host that comes and goes.
    slave_ = open(path_.c_str(), O_RDWR | O_NOCTTY);
    termios settings = {};
    check(slave_ >= 0 && tcgetattr(slave_, &settings) == 0);
    cfmakeraw(&settings);
    check(tcsetattr(slave_, TCSANOW, &settings) == 0);
  }
  ~Pty() {
    close(slave_);
    close(master_);
  }
  Pty(const Pty&) = delete;
  Pty& operator=(const Pty&) = delete;

  const std::string& path() const { return path_; }

  void exchange(GatewayDevice& gateway) {
    uint8_t buffer[256];
    const ssize_t count = read(master_, buffer, sizeof buffer);
    if (count > 0) gateway.fromHost.insert(gateway.fromHost.end(), buffer, buffer + count);
    for (const auto& bytes : gateway.toHost) {
      // With no host reading, the buffer fills and output is lost, as on a real port.
      if (write(master_, bytes.data(), bytes.size()) < 0) break;
    }
    gateway.toHost.clear();
  }

 private:
  static void check(bool ok) {
    if (!ok) throw std::system_error(errno, std::generic_category(), "Cannot open a pty");
  }

  int master_;
  int slave_ = -1;
  std::string path_;
};
