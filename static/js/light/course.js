// The map's ground: an outline round each group, and the course through the gates in flying order.
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

function stroke(pen, path, lineWidth, strokeStyle, globalCompositeOperation = "source-over") {
  Object.assign(pen, { lineWidth, strokeStyle, globalCompositeOperation }).stroke(path);
}

/** `spots` are in pixels and in flying order, and `size` is a ring's width. */
export function drawGround(canvas, spots, size) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  // Only neighbours are joined: a light in the infield may share its group with a gate.
  const runs = [];
  spots.forEach(({ x, y, group, isFlown }, index) => {
    const last = spots[index - 1];
    if (!group || group !== last?.group || isFlown !== last.isFlown) runs.push([]);
    runs.at(-1).push(`${x} ${y}`);
  });
  for (const points of runs.filter(({ length }) => length > 1)) {
    const path = new Path2D(`M${points.join("L")}`);
    stroke(pen, path, size * 1.2 + 2, "#8793a8b0");
    stroke(pen, path, size * 1.2, "#000", "destination-out");
    stroke(pen, path, size * 1.2, "#8793a81c");
  }

  const course = spots.filter(({ isFlown }) => isFlown);
  const legs = course.slice(1).map((to, index) => distance(course[index], to));
  // A course that ends far from its start is not a lap.
  const isLap = legs.length > 1 && distance(course[0], course.at(-1)) <= 3 * Math.max(...legs);
  const at = (index) =>
    isLap ? course.at(index % course.length) : course[index] ?? course.at(index < 0 ? 0 : -1);
  const line = new Path2D(), arrows = new Path2D();
  for (let leg = 0; leg < legs.length + isLap; leg++) {
    const [before, from, to, after] = [-1, 0, 1, 2].map((step) => at(leg + step));
    const length = distance(from, to);
    const handle = (point, back, ahead) =>
      ["x", "y"].map((axis) =>
        point[axis] + (ahead[axis] - back[axis]) / (distance(ahead, back) || 1) * length / 3
      );
    const [[ax, ay], [bx, by]] = [handle(from, before, to), handle(to, after, from)];
    line.moveTo(from.x, from.y);
    line.bezierCurveTo(ax, ay, bx, by, to.x, to.y);
    if (length < size * 1.2 + 12) continue;
    const place = new DOMMatrix()
      .translate((from.x + 3 * (ax + bx) + to.x) / 8, (from.y + 3 * (ay + by) + to.y) / 8)
      .rotateFromVector(to.x + bx - ax - from.x, to.y + by - ay - from.y);
    arrows.addPath(new Path2D("M-2-4l4 4-4 4"), place);
  }
  stroke(pen, line, Math.min(size / 4, 9), "#6b789360");
  stroke(pen, arrows, 2, "#c3c9d4");
  // Each ring gets a dark disc, so that its colours read true on a picture too.
  stroke(
    pen,
    new Path2D(spots.map(({ x, y }) => `M${x} ${y}h0.1`).join("")),
    size * 0.95,
    "#0a0c11",
  );
}
