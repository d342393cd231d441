// Turns the host's protocol constants into the firmware's header. Run it to rewrite that header.
import * as constants from "../../protocol/constants.ts";
import { BANDWIDTHS_KHZ_X10, DEFAULT_RF, RF_RANGES } from "../../protocol/rf.ts";
import { START_BLOCK_SLOTS } from "../../protocol/start_block.ts";

export const HEADER_URL = new URL("../core/src/racelink/constants.h", import.meta.url);

type Constant = number | string | readonly number[] | Readonly<Record<string, number>>;

export function constantsHeader(): string {
  const ranges = Object.entries(RF_RANGES);
  const all: Record<string, Constant> = {
    ...constants,
    START_BLOCK_SLOTS,
    BANDWIDTHS_KHZ_X10,
    DefaultRf: { ...DEFAULT_RF },
    MinRf: Object.fromEntries(ranges.map(([name, [min]]) => [name, min])),
    MaxRf: Object.fromEntries(ranges.map(([name, [, max]]) => [name, max])),
  };
  return [
    "// Generated from protocol/ by `deno task firmware:constants`. Do not edit.\n" +
    "// clang-format off\n#pragma once",
    "#include <stdint.h>",
    "namespace racelink {",
    ...Object.entries(all).map(([name, value]) => declare(name, value)),
    "}  // namespace racelink\n",
  ].join("\n\n");
}

function declare(name: string, value: Constant): string {
  if (typeof value === "number") return `constexpr ${typeOf(value)} ${cppName(name)} = ${value};`;
  if (typeof value === "string") {
    const isAddress = /^[0-9A-F]{6}$/.test(value);
    return isAddress
      ? `constexpr uint32_t ${cppName(name)} = 0x${value};`
      : `constexpr char ${cppName(name)}[] = ${JSON.stringify(value)};`;
  }
  if (Array.isArray(value)) {
    return `constexpr ${typeOf(Math.max(...value))} ${cppName(name)}[] = {${value.join(", ")}};`;
  }
  const members = Object.entries(value).map(([member, number]) => declare(member, number));
  return [`namespace ${name} {`, ...members, "}"].join("\n");
}

function typeOf(value: number): string {
  if (!Number.isInteger(value)) throw new RangeError(`Cannot declare ${value} as a C++ integer`);
  if (value < 0) return "int32_t";
  if (value <= 0xff) return "uint8_t";
  return value <= 0xffff ? "uint16_t" : "uint32_t";
}

/** `kSetGroup` for `SET_GROUP`: Arduino and WLED have macros for many upper-case names. */
function cppName(name: string): string {
  const words = name === name.toUpperCase() ? name.toLowerCase() : name;
  return `k_${words}`.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

if (import.meta.main) await Deno.writeTextFile(HEADER_URL, constantsHeader());
