// The activity log, as sentences.
import type { Source } from "../../../services/base/source.ts";
import type { ActivityEntry } from "../../../services/show/commands/activity.ts";
import type { Host } from "../../../services/host.ts";
import type { Ui } from "../machinery/ui.ts";
import { cueTitle } from "../shared/cue_names.ts";
import { badgeOf } from "../shared/outcomes.ts";

const ON_WALL = 12;
const IN_DIALOG = 100;

const ACTORS: Readonly<Record<Source, string>> = {
  page: "An operator",
  api: "A script",
  race: "The race",
  osc: "An OSC desk",
  dmx: "A DMX desk",
  mqtt: "An MQTT client",
  matter: "A smart home",
  timetable: "The timetable",
  host: "RaceLink",
};

/** Each verb, with its past. */
const PAST = {
  call: "called",
  change: "changed",
  cue: "cued",
  hold: "held",
  interrupt: "interrupted",
  let: "let",
  load: "loaded",
  locate: "located",
  look: "looked",
  move: "moved",
  prepare: "prepared",
  release: "released",
  relight: "relit",
  run: "ran",
  send: "sent",
  set: "set",
  show: "showed",
  shut: "shut",
  stop: "stopped",
  switch: "switched",
  update: "updated",
} as const;

type Deed = readonly [verb: keyof typeof PAST, object: string];

const TASKS: Readonly<Record<string, Deed>> = {
  discover: ["look", "for devices"],
  status: ["call", "the gates"],
  bulk_set_group: ["move", "devices to another group"],
  force_groups: ["send", "every device its group"],
  special_config: ["set", "an option"],
  prepare_race: ["prepare", "the gates for racing"],
  fwupdate: ["update", "devices"],
  rf_migration: ["change", "the radio channel"],
  channel_scan: ["look", "for nodes on every channel"],
  bring_home: ["move", "lost nodes back to their channel"],
  migrate_groups_to_network: ["move", "groups to another network"],
};

function uncapitalised(words: string): string {
  return words.charAt(0).toLowerCase() + words.slice(1);
}

function sceneDeed({ source, subject, outcome }: ActivityEntry): Deed {
  if (subject === "Safety stop") return ["hold", "the safety stop"];
  const [, tried] = /^Try: (.*)/s.exec(subject) ?? [];
  if (tried) return ["show", `a trial of “${cueTitle(tried)}”`];
  if (source !== "race") return ["run", `“${subject}”`];
  // A green that was called off must not read as one that the pilots saw.
  const mayBeUnseen = ["waiting", "stopped", "replaced"].includes(outcome);
  return [mayBeUnseen ? "cue" : "show", `“${cueTitle(subject)}”`];
}

function deedOf(entry: ActivityEntry, { scenes }: Pick<Host, "scenes">): Deed {
  const { source, command, subject } = entry;
  const isRelease = / (released|let in)$/.test(subject);
  switch (command) {
    case "scene":
      return sceneDeed(entry);
    case "stop": {
      const one = `“${scenes.find(subject)?.label ?? subject}”`;
      return ["stop", subject === "All scenes" ? "all scenes" : one];
    }
    case "blackout":
      return isRelease ? ["release", "the blackout"] : ["switch", "blackout on"];
    case "safety":
      return [isRelease ? "release" : "hold", "the safety stop"];
    case "shut_out":
      return isRelease ? ["let", "outside control in"] : ["shut", "outside control out"];
    case "brightness":
      return ["set", subject.replace("Master brightness", "the brightness to")];
    case "preset":
      return ["load", subject];
    case "locate":
      return ["locate", subject];
    case "heal":
      return ["relight", `${subject} after its restart`];
    case "light":
      return ["send", `${subject} its look`];
    case "config":
      return ["set", uncapitalised(subject)];
    case "message":
      return ["send", "a command"];
    default:
      if (source === "race") return ["interrupt", uncapitalised(subject)];
      return TASKS[command] ?? ["run", `“${subject}”`];
  }
}

function sentenceOf(entry: ActivityEntry, host: Pick<Host, "scenes">): string {
  const [verb, object] = deedOf(entry, host);
  const isUndone = entry.outcome === "failed" || entry.outcome === "refused";
  return `${ACTORS[entry.source]} ${isUndone ? `tried to ${verb}` : PAST[verb]} ${object}.`;
}

function rowOf(entry: ActivityEntry, host: Host): object {
  const clockTime = new Date(entry.time).toTimeString().slice(0, 8);
  const { id, reason } = entry;
  return { id, reason, clockTime, badge: badgeOf(entry), sentence: sentenceOf(entry, host) };
}

export function mountActivity(ui: Ui): void {
  const rows = new WeakMap<ActivityEntry, object>();
  ui.region("activity", {
    template: "pit_wall/activity",
    view(argument) {
      const isFull = argument === "full";
      // The log is in the order in which commands ended, so a long one would stand after later ones.
      const entries = ui.host.show.activity.list().sort((a, b) => b.time - a.time)
        .slice(0, isFull ? IN_DIALOG : ON_WALL)
        .map((entry) => rows.getOrInsertComputed(entry, () => rowOf(entry, ui.host)));
      return { entries, isFull };
    },
  });
  ui.get("/ui/activity", "view", (context) =>
    ui.dialog(context, {
      title: "Activity",
      template: "shared/region",
      data: { name: "activity", argument: "full" },
      wide: true,
    }));
}
