#pragma once

#include <racelink/start_block.h>

// Starts the e-paper of a start block. Null on other boards, or if its pins are taken.
racelink::PaperDisplay* startPaperScreen(bool (*claimPin)(int8_t pin, bool output));
