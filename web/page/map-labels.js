// Puts labels on a Leaflet map where they are whole, and cover neither each other nor its controls.

/** @typedef {{ pin: L.CircleMarker, label: HTMLElement, sides: L.Direction[] }} Labelled */

const MAX_LABELS = 24;
const EDGE_PIXELS = 4;
/** The width of the buttons on the right. */
const BUTTONS_PIXELS = 48;

/**
 * Shows each of the first labels on the first of its `sides` that has room, if one has.
 * @type {(marks: Labelled[], map: HTMLElement, obstacles: (Element | undefined)[]) => void}
 */
export function placeLabels(marks, map, obstacles) {
  const taken = obstacles.map((element) => element?.getBoundingClientRect());
  const frame = map.getBoundingClientRect();
  marks.forEach(({ pin, label, sides }, index) => {
    if (index >= MAX_LABELS) return void pin.unbindTooltip();
    const placed = sides.some((direction) => {
      if (pin.getTooltip()?.options.direction !== direction) {
        // Leaflet reads a string as HTML, and leaves an element as it is.
        pin.unbindTooltip().bindTooltip(label, { direction, permanent: true, className: "label", opacity: 1 });
      }
      const element = /** @type {HTMLElement} */ (pin.getTooltip()?.getElement());
      element.style.marginLeft = "0";
      pin.getTooltip()?.update();
      return [frame.right, frame.right - BUTTONS_PIXELS].some((right) => {
        const box = fitted(element, new DOMRect(frame.x, frame.y, right - frame.x, frame.height));
        return box && !taken.some((other) => other && overlap(box, other)) && taken.push(box);
      });
    });
    pin.getTooltip()?.getElement()?.classList.toggle("crowded", !placed);
  });
}

/**
 * Slides a label sideways into the frame. Gives its box, or nothing if it cannot be whole.
 * @type {(label: HTMLElement, frame: DOMRect) => DOMRect | undefined}
 */
function fitted(label, frame) {
  label.style.marginLeft = "0";
  const { left, right, top, bottom, width } = label.getBoundingClientRect();
  const shift = Math.max(0, frame.left + EDGE_PIXELS - left) + Math.min(0, frame.right - EDGE_PIXELS - right);
  label.style.marginLeft = `${shift}px`;
  const fits = Math.abs(shift) <= width / 2 + EDGE_PIXELS && top >= frame.top && bottom <= frame.bottom;
  return fits ? label.getBoundingClientRect() : undefined;
}

/** @type {(a: DOMRect, b: DOMRect) => boolean} */
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
