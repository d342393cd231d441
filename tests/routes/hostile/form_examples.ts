// Valid form fields for the pages' routes, read from the pages themselves.
import { ADDRESS_FIELD } from "./mutations.ts";
import { WIRING, type World } from "./world.ts";

export type Fields = Record<string, string>;
export interface Press {
  readonly url: string;
  readonly fields: Fields;
}

const ENTITIES: Fields = { quot: '"', "#39": "'", lt: "<", gt: ">", amp: "&" };
const TAG = /<(\w+)((?:"[^"]*"|'[^']*'|[^>"'])*)>/g;

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(`\\s${name}=(["'])(.*?)\\1`, "s").exec(tag)?.[2]
    ?.replace(/&(#?\w+);/g, (all, entity) => ENTITIES[entity] ?? all);
}

function fieldsIn(html: string): Fields {
  const fields: Fields = {};
  for (const { 0: tag, 1: element, index } of html.matchAll(TAG)) {
    const name = attribute(tag, "name");
    if (!name || !/^(input|select|textarea|button)$/.test(element!)) continue;
    const rest = html.slice(index, html.indexOf("</select>", index));
    const option = /<option[^>]*\sselected/.exec(rest) ?? /<option[^>]*/.exec(rest);
    const value = attribute(element === "select" ? option?.[0] ?? "" : tag, "value");
    const isBox = tag.includes('type="checkbox"');
    if (isBox && !/\schecked/.test(tag)) continue;
    const filler = isBox || /\srequired/.test(tag) ? "1" : "";
    if (!(name in fields) || /\schecked/.test(tag)) fields[name] = value || filler;
  }
  return fields;
}

/** An editor's script posts the whole form, with the name of the button that was pressed. */
function editorPresses(html: string, editor: string): Press[] {
  const fields = fieldsIn(html.slice(html.indexOf("data-editor")));
  const buttons = [...html.matchAll(/data-press="([^"]*)"/g)].map(([, press]) => press!);
  return [
    ...["edit", "save", "run", "try"].map((route) => ({ url: `${editor}/${route}`, fields })),
    ...buttons.map((press) => ({ url: `${editor}/edit`, fields: { ...fields, press } })),
  ];
}

/** Everything in `html` that posts, with the fields of the form around it. */
export function pressesIn(html: string): Press[] {
  return [...html.matchAll(TAG)].flatMap(({ 0: tag, index }) => {
    const editor = attribute(tag, "data-editor");
    if (editor) return editorPresses(html, editor);
    const url = attribute(tag, "hx-post") ?? attribute(tag, "action");
    if (!url) return [];
    const start = html.lastIndexOf("<form", index);
    const end = html.indexOf("</form>", start);
    const around = start >= 0 && end > index ? html.slice(start, end) : tag;
    const included = attribute(tag, "hx-include") ? fieldsIn(html) : {};
    const values = JSON.parse(attribute(tag, "hx-vals") ?? "{}");
    return [{ url, fields: { ...included, ...fieldsIn(around), ...values } }];
  });
}

/** The presses of every page and dialog that can be reached from `paths` by links. */
export async function collectPresses(world: World, paths: string[]): Promise<Press[]> {
  const presses: Press[] = [
    { url: "/racelink/ui/track/place", fields: { addr: world.gate, x: "0.5", y: "0.5" } },
    {
      url: `/racelink/ui/set-up/${world.gate}`,
      fields: { name: "Gate", group: "new", groupName: "Gate" },
    },
    { url: `/racelink/ui/device/${world.gate}/options/wled_fps/keep`, fields: { value: "50" } },
  ];
  const queue = new Set(paths);
  for (const path of queue) {
    const response = await world.send(path);
    const html = await response.text();
    if (!response.headers.get("content-type")?.includes("html")) continue;
    presses.push(...pressesIn(html));
    for (
      const [, link] of html.matchAll(/href="(\/racelink\/(?:settings|scenes\/edit)\/[\w-]+)"/g)
    ) {
      queue.add(link!);
    }
  }
  return presses;
}

/** Fills in what a user would tick or type, and the test's own addresses. */
export function filledIn(world: World, route: string, fields: Fields): Fields {
  const typed: Fields = { time: "18:30", scene: world.scene, wiring: WIRING, fwId: world.upload() };
  const ticked = {
    ...route.includes("/ui/devices/") && { "macs[]": world.gate },
    ...route.endsWith("/updates/start") && { macs: world.gate },
    ...route.endsWith("/:id/groups") && { "group_ids[]": "1" },
  };
  return Object.fromEntries(
    Object.entries({ ...ticked, ...fields }).map(([name, value]) => [
      name,
      String(ADDRESS_FIELD.test(name) ? world.address(route, name) : typed[name] ?? value),
    ]),
  );
}
