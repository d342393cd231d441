# Builds what needs no board: `make native`, `make size` and `make lint`.
BUILD := .build
CORE := $(wildcard core/src/racelink/*.cpp)
NATIVE := $(wildcard native/*.cpp)
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror
# Arduino's ESP32 core 2.0 compiles as C++11.
CORE_FLAGS := -std=c++11 -fno-exceptions -fno-rtti
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
RISCV := riscv64-unknown-elf-
ESP32_C3 := -march=rv32imc -mabi=ilp32 -ffreestanding -Os -ffunction-sections -fdata-sections

.PHONY: native size lint format
native: $(BUILD)/racelink-native

$(BUILD)/racelink-native: $(patsubst %.cpp,$(BUILD)/host/%.o,$(CORE) $(NATIVE))
	$(CXX) $(SANITIZERS) $^ -o $@

$(BUILD)/host/core/%.o: core/%.cpp Makefile
	@mkdir -p $(@D)
	$(CXX) $(CORE_FLAGS) $(WARNINGS) $(SANITIZERS) -O1 -g1 -MMD -MP -c $< -o $@

# The core has no type information for the vptr check to read.
$(BUILD)/host/native/%.o: native/%.cpp Makefile
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(WARNINGS) $(SANITIZERS) -fno-sanitize=vptr -Icore/src -g1 -MMD -MP -c $< -o $@

$(BUILD)/c3/%.o: %.cpp Makefile
	@mkdir -p $(@D)
	$(RISCV)g++ $(CORE_FLAGS) $(WARNINGS) $(ESP32_C3) -Icore/src -MMD -MP -c $< -o $@

# Keeps what one role's entry point reaches, and leaves the C library's symbols unresolved.
$(BUILD)/c3/%.elf: $(patsubst %.cpp,$(BUILD)/c3/%.o,$(CORE) tools/footprint.cpp)
	$(RISCV)ld -m elf32lriscv -r --gc-sections -e run_$* $^ -o $@

size: $(BUILD)/c3/gateway.elf $(BUILD)/c3/node.elf
	@$(RISCV)size $^

SOURCES = $(shell find core esp32 gateway/src node native tools -name '*.cpp' -o -name '*.h')

lint:
	clang-format --dry-run -Werror $(SOURCES)
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --language=c++ \
	  -Icore/src -Iesp32/src '-DREGISTER_USERMOD(x)=' '-DRACELINK_BUILD_ID="0"' -DRACELINK_TYPE=50 \
	  -DRACELINK_PAPER_PINS=1 $(filter %.cpp,$(SOURCES))

format:
	clang-format -i $(SOURCES)

.SECONDARY:
-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
