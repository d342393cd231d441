import type { Ui } from "./ui.ts";
import { mountDevices } from "./devices.ts";
import { mountStorage } from "./storage.ts";
import { mountPitWall } from "./pit_wall.ts";
import { mountSafety } from "./safety.ts";
import { mountRace } from "./race.ts";
import { mountPresets } from "./presets.ts";
import { mountScenes } from "./scenes.ts";
import { mountNetworks } from "./networks.ts";
import { mountSimulator } from "./simulator.ts";
import { mountSettings } from "./settings.ts";
import { mountAccess } from "./access.ts";
import { mountApiReference } from "./api_reference.ts";
import { mountControl } from "./control.ts";
import { mountLights } from "./lights.ts";
import { mountUpdates } from "./updates.ts";

/** Every page, Settings section and pit-wall panel. */
export const FEATURES: readonly ((ui: Ui) => void)[] = [
  mountSafety,
  mountPitWall,
  mountRace,
  mountScenes,
  mountPresets,
  mountSettings,
  mountNetworks,
  mountSimulator,
  mountAccess,
  mountLights,
  mountControl,
  mountApiReference,
  mountUpdates,
  mountDevices,
  mountStorage,
];
