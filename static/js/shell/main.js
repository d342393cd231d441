import "./presses.js";
import "./preferences.js";
import "./mirror.js";
import "./banners.js";
import "./deliberate.js";
import "./double_tap.js";
import "./undo.js";
