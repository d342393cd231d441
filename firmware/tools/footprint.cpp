// Entry points that pull in all of one role, with its state in static memory, for `make size`.
#include <racelink/gateway.h>
#include <racelink/node.h>

using namespace racelink;

// The cross compiler comes without <new>.
inline void* operator new(size_t, void* place) { return place; }

extern "C" void run_gateway(System& system, Storage& storage, Radio& radio, SerialPort& serial,
                            GatewayStatus& status) {
  alignas(Gateway) static uint8_t memory[sizeof(Gateway)];
  Gateway* gateway = new (memory) Gateway(system, storage, radio, serial);
  gateway->begin();
  gateway->service();
  status = gateway->status();
}

extern "C" Color run_node(const NodePorts& ports, uint32_t effectMs, uint16_t frameMs) {
  alignas(Node) static uint8_t memory[sizeof(Node)];
  Node* node = new (memory) Node(ports);
  node->begin(true);
  node->service();
  node->forgetMaster();
  node->setChannel("");
  return node->lightControl().indicator().nextFrame(effectMs, frameMs);
}
