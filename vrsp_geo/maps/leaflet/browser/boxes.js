// Geometry for labels, in pixels. A box is {x, y, width, height, angle} about its middle.

// Two boxes are apart if one of their four sides separates them.
function vrspOverlap(one, other) {
  const dx = other.x - one.x, dy = other.y - one.y;
  const reach = (one.width + one.height + other.width + other.height) / 2;
  if (Math.abs(dx) > reach || Math.abs(dy) > reach) return false;
  const half = (box, axis) => (box.width * Math.abs(Math.cos(box.angle - axis)) + box.height * Math.abs(Math.sin(box.angle - axis))) / 2;
  return [one.angle, other.angle].flatMap((angle) => [angle, angle + Math.PI / 2])
    .every((axis) => Math.abs(dx * Math.cos(axis) + dy * Math.sin(axis)) < half(one, axis) + half(other, axis));
}

function vrspBoxBetween(from, to, height) {
  return { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2, width: from.distanceTo(to), height, angle: Math.atan2(to.y - from.y, to.x - from.x) };
}

// Returns the parts of a line that are in view. Each knows its `length`, and the point `at` any distance along it.
function vrspVisibleParts(map, latLngs) {
  const view = L.bounds([0, 0], map.getSize()), parts = [];
  const pixels = L.LineUtil.simplify(latLngs.map((point) => map.latLngToContainerPoint(point)), 1);
  for (let i = 1, part = null; i < pixels.length; i++) {
    const seen = L.LineUtil.clipSegment(pixels[i - 1], pixels[i], view);
    if (seen && !part) parts.push((part = [seen[0]]));
    if (seen) part.push(seen[1]);
    if (!seen || !seen[1].equals(pixels[i])) part = null;
  }
  return parts.map(function (points) {
    const along = [0];
    for (let i = 1; i < points.length; i++) along.push(along[i - 1] + points[i].distanceTo(points[i - 1]));
    function at(distance) {
      const end = along.findIndex((passed, i) => i > 0 && (passed >= distance || i === along.length - 1));
      const share = Math.max(0, Math.min(1, (distance - along[end - 1]) / (along[end] - along[end - 1] || 1)));
      return points[end - 1].add(points[end].subtract(points[end - 1]).multiplyBy(share));
    }
    return { points, along, length: along.at(-1), at };
  });
}

// Returns the box that lies along a line, about some distance, with how far the line strays from it.
function vrspBoxAlong(line, distance, width, height) {
  const [start, stop] = [distance - width / 2, distance + width / 2], [from, to] = [line.at(start), line.at(stop)];
  const bends = line.points.filter((_, i) => line.along[i] > start && line.along[i] < stop);
  const stray = Math.max(0, ...bends.map((point) => L.LineUtil.pointToSegmentDistance(point, from, to)));
  const heading = Math.atan2(to.y - from.y, to.x - from.x), upright = Math.atan((to.y - from.y) / (to.x - from.x)) || 0;
  return { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2, width, height, angle: upright, heading, stray };
}
