import { soundAnalysis } from "./analysis.js";
import { capture, InputCard } from "./input_card.js";

const FFT_SIZE = 2048;
/** These are made for speech, and would flatten music. */
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** Stops the card when the browser ends the stream, and gives the way to end it from here. */
function holding(stream, card) {
  const tracks = stream.getTracks();
  for (const track of tracks) track.addEventListener("ended", () => card.stop());
  return () => tracks.forEach((track) => track.stop());
}

function setUpSound(card) {
  const [chooser, player, canvas] = ["input", "audio", "canvas"].map((tag) =>
    card.element.querySelector(tag)
  );
  const pen = canvas.getContext("2d");
  let audio, playerNode;

  function draw(bands) {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    bands.forEach((share, band) => {
      pen.fillStyle = `hsl(${270 * band / bands.length} 100% 50%)`;
      pen.fillRect(band, canvas.height * (1 - share), 1, canvas.height);
    });
  }

  function listenTo(node, { isSilent = () => false, close }) {
    const analyser = new AnalyserNode(audio, { fftSize: FFT_SIZE, smoothingTimeConstant: 0.3 });
    const spectrum = new Float32Array(analyser.frequencyBinCount);
    const analyse = soundAnalysis(audio.sampleRate);
    node.connect(analyser);
    return {
      read() {
        if (isSilent()) return undefined;
        analyser.getFloatFrequencyData(spectrum);
        const sound = analyse(spectrum, performance.now());
        draw(sound.bands);
        return sound;
      },
      close() {
        node.disconnect(analyser);
        draw([]);
        close();
      },
    };
  }

  /** Safari starts an audio context only within a press. */
  const wake = () => (audio ??= new AudioContext()).resume();

  card.onPress("file", () => {
    wake();
    chooser.click();
  });
  chooser.addEventListener("change", () => {
    const [file] = chooser.files;
    if (!file) return;
    chooser.value = "";
    card.stop();
    card.start(async () => {
      wake();
      playerNode ??= audio.createMediaElementSource(player);
      playerNode.connect(audio.destination);
      URL.revokeObjectURL(player.src);
      player.src = URL.createObjectURL(file);
      await player.play().catch(() => {
        throw new Error(`this browser cannot play ${file.name}`);
      });
      player.hidden = false;
      return listenTo(playerNode, {
        isSilent: () => player.paused,
        close() {
          player.pause();
          player.hidden = true;
        },
      });
    });
  });
  card.onPress("microphone", () =>
    card.start(async () => {
      wake();
      const stream = await capture("getUserMedia", { audio: UNPROCESSED });
      return listenTo(audio.createMediaStreamSource(stream), { close: holding(stream, card) });
    }));
}

function setUpPicture(card) {
  const canvas = card.element.querySelector("canvas");
  const { width, height } = canvas;
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.imageSmoothingQuality = "medium";
  card.onPress("window", () =>
    card.start(async () => {
      const stream = await capture("getDisplayMedia", {
        video: { width: { max: 640 }, frameRate: 40 },
      });
      const close = holding(stream, card);
      const video = Object.assign(document.createElement("video"), { muted: true });
      video.srcObject = stream;
      await video.play().catch((error) => {
        close();
        throw error;
      });
      canvas.hidden = false;
      return {
        read() {
          pen.drawImage(video, 0, 0, width, height);
          const rgb = pen.getImageData(0, 0, width, height).data.filter((_, at) => at % 4 < 3);
          const pixels = Array.from(rgb, (value) => value.toString(16).padStart(2, "0")).join("");
          return { width, height, pixels };
        },
        close() {
          close();
          pen.clearRect(0, 0, width, height);
        },
      };
    }));
}

if (document.getElementById("sound")) {
  setUpSound(new InputCard("sound"));
  setUpPicture(new InputCard("picture"));
}
