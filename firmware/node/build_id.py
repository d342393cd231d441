"""Names a build after what goes into it: our sources, WLED's sources and the profile's flags."""

import hashlib
from pathlib import Path

Import("env", "pio_lib_builder")

firmware = Path(pio_lib_builder.path).resolve().parent
folders = [firmware / "core", firmware / "esp32", firmware / "node", Path(env["PROJECT_SRC_DIR"])]

digest = hashlib.sha256(str(env.GetProjectOption("build_flags")).encode())
for folder in folders:
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".h", ".cpp", ".ini", ".json"):
            digest.update(path.read_bytes())

build_id = int.from_bytes(digest.digest()[:4], "big") or 1
env.Append(CPPDEFINES=[("RACELINK_BUILD_ID", env.StringifyMacro(f"{build_id:08x}"))])
print(f"RaceLink build {build_id:08x}")
