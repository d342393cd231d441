import type { Ui } from "./machinery/ui.ts";
import { mountDevices } from "./devices/devices.ts";
import { mountStorage } from "./storage/storage.ts";
import { mountPitWall } from "./pit_wall/pit_wall.ts";
import { mountSafety } from "./safety/safety.ts";
import { mountRace } from "./race/race.ts";
import { mountScenes } from "./scenes/scenes.ts";
import { mountNetworks } from "./networks/networks.ts";
import { mountSimulator } from "./simulator/simulator.ts";
import { mountSettings } from "./settings/settings.ts";
import { mountAccess } from "./access/access.ts";
import { mountApiReference } from "./api_reference/api_reference.ts";
import { mountCommissioning } from "./commissioning/commissioning.ts";
import { mountControl } from "./control/control.ts";
import { mountDmx } from "./dmx/dmx.ts";
import { mountLights } from "./lights/lights.ts";
import { mountMessages } from "./messages/messages.ts";
import { mountLiveLooks } from "./live_looks/live_looks.ts";
import { mountMap } from "./map/map.ts";
import { mountMatter } from "./matter/matter.ts";
import { mountChecklist } from "./checklist/checklist.ts";
import { mountUndo } from "./undo/undo.ts";
import { mountUpdates } from "./updates/updates.ts";

/** Every page, Settings section and pit-wall panel. */
export const FEATURES: readonly ((ui: Ui) => void)[] = [
  mountSafety,
  mountPitWall,
  mountMap,
  mountRace,
  mountScenes,
  mountMessages,
  mountSettings,
  mountNetworks,
  mountSimulator,
  mountAccess,
  mountLights,
  mountLiveLooks,
  mountControl,
  mountDmx,
  mountMatter,
  mountApiReference,
  mountUpdates,
  mountDevices,
  mountStorage,
  mountUndo,
  mountChecklist,
  mountCommissioning,
];
