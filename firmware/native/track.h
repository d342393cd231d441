#pragma once

#include <istream>
#include <memory>

#include "gateway_device.h"
#include "node_device.h"

// A gateway and any number of nodes on one air, driven by lines of text:
//
//   gateway MAC, node MAC TYPE   add a device, switched off
//   on MAC [UPTIME], off MAC     its power; `on` also restarts it
//   brownout MAC                 its radio alone resets
//   run MS                       let time pass
//   stall MS                     the same with every device's loop blocked
//   usb HEX                      bytes from the host
//   hear HEX [RSSI SNR [AGE]]    a frame reaches every radio that listens, AGE ms after its end
//   garble HEX                   the same with a bad CRC
//   set MAC NAME VALUE           dead, refusedHz, stuck, isolated, writesLeft, firstHz;
//                                on a node also button, battery, brightness, visited
//   flash MAC KEY [HEX]          write or read a stored value
//   forget MAC                   what the node's settings page offers
//   channel MAC TEXT             likewise; gives the refusal, if any
//   stock MAC PARENT/NAME=N ...  stores what a stock cfg.json held; gives the pins
//   strobe MAC FRAME_MS          the colour of the indicator's next frame
//   airtime RF_HEX BYTES         microseconds on air
//   show MAC                     the device's state
class Track {
 public:
  // Gives the result as JSON. Throws std::exception on a line it cannot follow.
  std::string execute(const std::string& line);
  void run(uint64_t milliseconds);

  Air air;
  GatewayDevice* gateway = nullptr;

 private:
  void add(const std::string& kind, std::istream& words);
  std::string operate(const std::string& command, Device& device, std::istream& words);
  void serviceAll();

  // By MAC.
  std::map<std::vector<uint8_t>, std::unique_ptr<Device>> devices_;
};
