import { defineSetting, type Setting } from "../state/tables.ts";

/** The serial ports that the Python host was set to use. They are tried when USB has no gateway. */
export const REMEMBERED_PORTS: Setting<readonly string[]> = defineSetting(
  "host",
  "remembered_ports",
  [],
);
