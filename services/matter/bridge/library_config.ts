// Must run before matter.js loads, which would otherwise trap signals and read settings of its own.
import { config } from "@matter/nodejs/config";

config.loadProcessArgv = false;
config.loadProcessEnv = false;
config.loadConfigFile = false;
config.trapProcessSignals = false;
config.defaultStoragePath = ".";
