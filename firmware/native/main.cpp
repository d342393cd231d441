// Runs the real gateway and node cores on a simulated air. Each line of input is a command (see
// track.h) and gets one line of JSON. Time stands still between commands, unless --pty is given:
// the gateway then sits behind a pseudo-terminal and time is real.
#include <poll.h>

#include <chrono>
#include <iostream>

#include "pty.h"
#include "track.h"

namespace {

// The result, with what the gateway wrote and what was sent on air since the last answer.
std::string answer(Track& track, const std::string& line) {
  std::string result;
  try {
    result = track.execute(line);
  } catch (const std::exception& error) {
    return json::object({{"error", json::text(error.what())}});
  }
  json::List air;
  for (const Air::Sent& sent : track.air.log) {
    air.add(json::object({{"at", json::number(int64_t(sent.at))},
                          {"freqHz", json::number(sent.freqHz)},
                          {"hex", json::hex(sent.frame.data(), sent.frame.size())}}));
  }
  track.air.log.clear();
  json::List usb;
  if (track.gateway) {
    for (const auto& bytes : track.gateway->toHost) usb.add(json::hex(bytes.data(), bytes.size()));
  }
  return json::object({{"result", result},
                       {"now", json::number(int64_t(track.air.now()))},
                       {"air", air.done()},
                       {"usb", usb.done()}});
}

void runStepped(Track& track) {
  for (std::string line; std::getline(std::cin, line);) {
    std::cout << answer(track, line) << std::endl;
    if (track.gateway) track.gateway->toHost.clear();
  }
}

// Waits a millisecond at most. False at the end of input.
bool answerWaitingLines(Track& track, std::string& input) {
  pollfd waiting = {STDIN_FILENO, POLLIN, 0};
  if (poll(&waiting, 1, 1) <= 0) return true;
  char buffer[4096];
  const ssize_t count = read(STDIN_FILENO, buffer, sizeof buffer);
  if (count <= 0) return false;
  input.append(buffer, size_t(count));
  for (size_t end; (end = input.find('\n')) != input.npos; input.erase(0, end + 1)) {
    std::cout << answer(track, input.substr(0, end)) << std::endl;
  }
  return true;
}

void runBehindPty(Track& track) {
  using namespace std::chrono;
  Pty pty;
  std::cout << json::object({{"pty", json::text(pty.path())}}) << std::endl;
  auto reached = steady_clock::now();
  for (std::string input; answerWaitingLines(track, input);) {
    const auto elapsed = duration_cast<milliseconds>(steady_clock::now() - reached);
    reached += elapsed;
    track.run(uint64_t(elapsed.count()));
    if (track.gateway) pty.exchange(*track.gateway);
  }
}

}  // namespace

int main(int count, char** arguments) {
  const bool behindPty = count == 2 && std::string(arguments[1]) == "--pty";
  if (count > 1 && !behindPty) {
    std::cerr << "Usage: racelink-native [--pty]\n";
    return 2;
  }
  Track track;
  if (behindPty) {
    runBehindPty(track);
  } else {
    runStepped(track);
  }
}
