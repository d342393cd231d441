// The fixture as a definition for QLC+ 4 and 5.
import { cuePads } from "../show/pit_wall/cue_pads.ts";
import { GROUPS } from "../state/fleet_records.ts";
import type { Repository } from "../state/repository.ts";
import { ON_FROM } from "./fixture.ts";
import { BLOCK_CHANNELS, type DmxSettings, groupRoom } from "./settings.ts";

const GROUP_CHANNELS = [
  ["dimmer", "IntensityDimmer"],
  ["red", "IntensityRed"],
  ["green", "IntensityGreen"],
  ["blue", "IntensityBlue"],
] as const;

type Range = readonly [min: number, max: number, name: string];

function xml(text: string): string {
  return text.toWellFormed().replace(/[\p{Cc}\uFFFE\uFFFF]/gu, " ")
    .replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** With the names that groups and pads have now. */
export function qlcFixture(
  repository: Repository,
  settings: DmxSettings,
): { fileName: string; type: string; text: string } {
  const groups = repository.setting(GROUPS).slice(1, 1 + groupRoom(settings));
  const pads = cuePads(repository).slice(0, 255);
  const toggle = (off: string, on: string): Range[] => [[0, ON_FROM - 1, off], [ON_FROM, 255, on]];
  // Master brightness is no intensity channel: QLC+ would zero it whenever one of its scenes ends.
  const controls: [name: string, ranges: Range[]][] = [
    ["Blackout", toggle("Released", "Blackout")],
    ["Master brightness", [[0, 255, "Dark to full"]]],
    ["Pad", [
      [0, 0, "None"],
      ...pads.map(({ label }, index): Range => [index + 1, index + 1, label]),
      ...pads.length < 255 ? [[pads.length + 1, 255, "Further pads"] as const] : [],
    ]],
    ["Stop", toggle("Nothing", "Stop the desk's scenes")],
  ];
  const levels = groups.flatMap(({ name }, index) =>
    GROUP_CHANNELS.map(([part, preset]) => [xml(`${index + 1} ${name} ${part}`), preset] as const)
  );
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    "<!DOCTYPE FixtureDefinition>",
    '<FixtureDefinition xmlns="http://www.qlcplus.org/FixtureDefinition">',
    " <Creator><Name>RaceLink</Name><Version>4.12.0</Version><Author>RaceLink</Author></Creator>",
    " <Manufacturer>RaceLink</Manufacturer>",
    " <Model>Track</Model>",
    " <Type>Color Changer</Type>",
    ...controls.flatMap(([name, ranges]) => [
      ` <Channel Name="${name}">`,
      '  <Group Byte="0">Maintenance</Group>',
      ...ranges.map(([min, max, name]) =>
        `  <Capability Min="${min}" Max="${max}">${xml(name)}</Capability>`
      ),
      " </Channel>",
    ]),
    ...levels.map(([name, preset]) => ` <Channel Name="${name}" Preset="${preset}"/>`),
    ' <Mode Name="Groups">',
    ...[...controls, ...levels].map(([name], at) => `  <Channel Number="${at}">${name}</Channel>`),
    ...groups.map((_, index) => {
      const first = (index + 1) * BLOCK_CHANNELS;
      const channels = GROUP_CHANNELS.map((_, offset) => `<Channel>${first + offset}</Channel>`);
      return `  <Head>${channels.join("")}</Head>`;
    }),
    " </Mode>",
    "</FixtureDefinition>",
  ];
  return { fileName: "RaceLink-Track.qxf", type: "application/xml", text: `${lines.join("\n")}\n` };
}
