const PLUGIN = "racelink_remote";
const FOLDER = new URL(`../../static/rotorhazard_plugin/${PLUGIN}/`, import.meta.url);

export const PLUGIN_ZIP_NAME = `${PLUGIN}.zip`;

/** The RotorHazard plugin, set up to call the host at `address`. */
export async function pluginZip(address: string): Promise<Uint8Array<ArrayBuffer>> {
  const { zipSync } = await import("fflate");
  const files: Record<string, Uint8Array> = {
    "host.json": new TextEncoder().encode(JSON.stringify({ address })),
  };
  for await (const { name, isFile } of Deno.readDir(FOLDER)) {
    if (isFile) files[name] = await Deno.readFile(new URL(name, FOLDER));
  }
  return new Uint8Array(zipSync({ [PLUGIN]: files }));
}
