import "./presses.js";
import "./preferences.js";
import "./mirror.js";
