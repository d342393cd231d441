import type { Host } from "../../../services/host.ts";
import {
  type Action,
  ACTION_LIMITS,
  EFFECT_KINDS,
  type OffsetGroupAction,
} from "../../../services/scenes/actions.ts";
import { assessScene } from "../../../services/scenes/assess.ts";
import { type Estimate, estimatePlan } from "../../../services/scenes/estimate.ts";
import { asSetByEditor } from "../../../services/scenes/messages/confirmation.ts";
import { requireTargetsInScope } from "../../../services/scenes/network_scope.ts";
import { sceneContent } from "../../../services/scenes/parse/inputs.ts";
import { planScene } from "../../../services/scenes/planner.ts";
import type { SceneContent } from "../../../services/scenes/records.ts";
import { GROUPS } from "../../../services/state/fleet_records.ts";
import { duration, plural } from "../machinery/format.ts";
import { actionView } from "./action_view.ts";
import { describeAction, KINDS } from "./describe.ts";
import { carriedText, type Draft, hasUnsavedChanges } from "./draft.ts";
import { editorUrl, type EditorView } from "./editor_pages.ts";
import { problemOf } from "./form_fields.ts";
import { type Path, pathText } from "./rearrange.ts";
import { scopeView } from "./scope_form.ts";
import { timelineView } from "./timeline.ts";
import { fingerprint } from "./trial_runs.ts";

/** `original` is the saved scene that the draft is a change of, as this caller may read it. */
export function editorView(
  draft: Draft,
  host: Host,
  { origin, original }: { origin: string; original?: SceneContent },
): EditorView {
  const { base } = draft;
  const scene = asSetByEditor(draft.scene, original);
  const world = host.show.planContext();
  const { schedule, context, report } = assessScene(scene, world, host.repository.setting(GROUPS));
  const other = {
    ...scene,
    playback: scene.playback === "classic" ? "precise" : "classic",
  } as const;
  const kinds = Object.entries(KINDS).map(([kind, description]) => ({ kind, ...description }))
    .filter(({ kind }) => kind !== "rl_preset" || host.presets.list().length > 0);
  const enabledCount = scene.actions.filter(({ kind }) => kind !== "disabled").length;
  return {
    ...draft,
    carried: carriedText(draft),
    unsaved: hasUnsavedChanges(draft, base && host.scenes.find(base.key) && original),
    url: editorUrl("scene", base?.key),
    title: scene.label.trim() || "New scene",
    problem: problemOf(() =>
      requireTargetsInScope(sceneContent({ ...scene, label: "unnamed" }), world)
    ),
    scope: scopeView(scene.network_scope, host),
    rows: scene.actions.map((action, index) => ({
      ...rowView(draft, host, { action, path: { index }, count: scene.actions.length }),
      warnings: report.warnings.filter((warning) => warning.action === index),
      packets: report.per_action[index]?.packets,
      result: `${fingerprint(scene)}:${index}`,
    })),
    isFull: enabledCount >= ACTION_LIMITS.actions,
    kinds,
    childKinds: kinds.filter(({ kind }) => EFFECT_KINDS.some((effect) => effect === kind)),
    report,
    comparison: comparison(
      scene,
      report,
      estimatePlan(planScene({ ...other, send_twice: false }, context), context),
    ),
    timeline: timelineView(schedule, context, host),
    runUrl: base && `${origin}/racelink/api/scenes/${encodeURIComponent(base.key)}/run`,
  };
}

interface Position {
  readonly action: Action;
  readonly path: Path;
  readonly count: number;
  readonly parent?: OffsetGroupAction;
}

function rowView(draft: Draft, host: Host, { action, path, count, parent }: Position): object {
  const isOpen = draft.open !== undefined && pathText(draft.open) === pathText(path);
  const container = action.kind === "offset_group" ? action : undefined;
  return {
    ring: undefined,
    ...describeAction(action, host, { isChild: parent !== undefined }),
    // A template inherits what it is not given, and these belong to top-level actions alone.
    ...(parent && { warnings: [], packets: undefined, result: undefined }),
    kind: action.kind,
    path: pathText(path),
    index: path.index,
    isLast: path.index === count - 1,
    fields: isOpen ? fieldsView(draft, host, { action, parent }) : undefined,
    problem: isOpen ? draft.unfinished?.problem : undefined,
    children: container?.actions.map((child, index, all) =>
      rowView(draft, host, {
        action: child,
        path: { parent: path.index, index },
        count: all.length,
        parent: container,
      })
    ),
    hasRoom: container && container.actions.length < ACTION_LIMITS.children,
  };
}

/** An unfinished action is shown as typed, except for params, which a view must be able to read. */
function fieldsView(
  { unfinished }: Draft,
  host: Host,
  { action, parent }: Pick<Position, "action" | "parent">,
): object {
  const hasBadParams = unfinished?.problem.details.field?.includes(".params");
  return actionView(unfinished && !hasBadParams ? unfinished.action : action, host, parent);
}

/** What the other playback would cost, in a sentence. */
function comparison({ playback, actions }: SceneContent, own: Estimate, other: Estimate): string {
  if (actions.length === 0) return "";
  const [classic, precise] = playback === "classic" ? [own, other] : [other, own];
  const saved = classic.total.packets - precise.total.packets;
  const airtime = duration(Math.abs(classic.on_air_ms - precise.on_air_ms));
  const verb = (now: string, otherwise: string): string =>
    playback === "precise" ? now : `would ${otherwise}`;
  if (saved > 0) {
    return `Precise ${verb("saves", "save")} ${saved} of ${
      plural(classic.total.packets, "packet")
    } and ${airtime} on air.`;
  }
  if (saved === 0) return `Precise ${verb("takes", "take")} as many packets as classic.`;
  return `Precise ${verb("takes", "take")} ${
    plural(-saved, "more packet")
  } than classic, to get every gate right.`;
}
