// Sends the picture of the field. A photo is far larger than the host keeps, so it is shrunk first.
const PICTURE_SIDE_PX = 1600;

/** What the browser cannot read goes as it is, and the host says why it refuses it. */
export async function sendPicture(input) {
  let [file] = input.files;
  if (!file) return;
  const image = await createImageBitmap(file).catch(() => undefined);
  for (let side = PICTURE_SIDE_PX; image; side *= 0.7) {
    const scale = Math.min(side / Math.max(image.width, image.height), 1);
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [image.width * scale || 1, image.height * scale || 1];
    const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
    pen.fillRect(0, 0, side, side);
    pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    file = await new Promise((done) => canvas.toBlob(done, "image/jpeg", 0.8));
    if (file.size <= input.dataset.maxBytes) break;
  }
  input.value = "";
  htmx.ajax("POST", "/racelink/ui/track/picture", {
    source: input,
    swap: "none",
    values: { file },
  });
}
