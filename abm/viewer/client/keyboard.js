// The stage under the keyboard. A cross stands in for the pointer: the arrows move it, or close up the picture under it.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ANYWHERE = 1e6; // Pixels. Enter picks the agent that is nearest to the cross, however far.

const KEYBOARD = {
  data: () => ({ hasCursor: false }),
  watch: {
    tool() {
      this.stroke = null;
      this.repaint();
    },
  },
  methods: {
    showCursor(isShown) {
      this.hasCursor = isShown;
      this.repaint();
    },
    cursorPlace() {
      const [left, right, bottom, top] = this.frame.extent;
      return this.zoom ? [this.zoom.x, this.zoom.y] : this.cursor || [(left + right) / 2, (bottom + top) / 2];
    },
    key(event) {
      if (!this.box || event.ctrlKey || event.metaKey || event.altKey) return;
      const actions = {
        "+": () => this.zoomOnCursor(2),
        "=": () => this.zoomOnCursor(2),
        "-": () => this.zoomOnCursor(0.5),
        0: () => this.zoomOnCursor(0),
        enter: this.enter,
        " ": this.enter,
        n: () => this.ask({ do: "browse", value: 1 }),
        p: () => this.ask({ do: "browse", value: -1 }),
        f: () => this.agent && this.follow(),
        escape: () => (this.stroke ? (this.stroke = null) : this.ask({ do: "pick" })),
      };
      const action = event.key in ARROWS ? () => this.arrow(...ARROWS[event.key], event.shiftKey) : actions[event.key.toLowerCase()];
      if (!action) return;
      event.preventDefault();
      action();
      this.showCursor(true);
    },
    arrow(across, down, withShift) {
      if (this.turnable && withShift) return this.turn(-10 * across, 10 * down);
      const [box, pixels] = [this.box, withShift ? 2 : 20];
      if (this.zoom) {
        this.pan(across * pixels, down * pixels);
        this.ask({ do: "look" });
      } else {
        const [x, y] = this.cursorPlace();
        const within = (value, low, high) => Math.min(high, Math.max(low, value));
        this.cursor = [
          within(x + (across * pixels) / box.perX, box.view[0], box.view[1]),
          within(y - (down * pixels) / box.perY, box.view[2], box.view[3]),
        ];
      }
      if (this.stroke) this.stroke.splice(2, 2, ...this.cursorPlace());
    },
    zoomOnCursor(factor) {
      const [x, y] = (this.cursor = this.cursorPlace());
      this.zoomBy(factor);
      if (this.zoom) Object.assign(this.zoom, { x, y });
      this.paint();
      this.ask({ do: "look" });
    },
    enter() {
      const place = this.cursorPlace();
      if (!this.tool) this.pick(place, ANYWHERE);
      else if (this.stroke) this.finishStroke();
      else this.stroke = [...place, ...place];
    },
  },
};
