// The stage under a mouse or fingers: a click picks, a drag draws, turns or pans, and two fingers zoom.

const POINTER = {
  created() {
    this.fingers = new Map();
  },
  methods: {
    pointer(event) {
      const edge = this.$refs.canvas.getBoundingClientRect();
      return [event.clientX - edge.left, event.clientY - edge.top];
    },
    press(event) {
      if (!this.box || event.button) return;
      const at = this.pointer(event);
      this.$refs.canvas.setPointerCapture(event.pointerId);
      this.fingers.set(event.pointerId, at);
      this.pressed = { at, moved: this.fingers.size > 1 };
      this.stroke = this.tool && this.fingers.size === 1 ? [...this.box.at(...at), ...this.box.at(...at)] : null;
      this.showCursor(false);
    },
    drag(event) {
      const [before, now] = [this.fingers.get(event.pointerId), this.pointer(event)];
      if (!before || !this.box) return;
      this.pressed.moved ||= Math.hypot(now[0] - this.pressed.at[0], now[1] - this.pressed.at[1]) > 4;
      if (!this.pressed.moved) return;
      this.fingers.set(event.pointerId, now);
      const other = [...this.fingers.values()].find((finger) => finger !== now);
      const apart = (finger) => Math.max(1, Math.hypot(finger[0] - other[0], finger[1] - other[1]));
      if (other) this.zoomBy(apart(now) / apart(before), other);
      else if (this.stroke) this.stroke.splice(2, 2, ...this.box.at(...now));
      else if (this.turnable && !event.shiftKey) this.turn(0.4 * (before[0] - now[0]), 0.4 * (now[1] - before[1]));
      else if (this.zoom) this.pan(before[0] - now[0], before[1] - now[1]);
      this.repaint();
    },
    release(event) {
      if (!this.fingers.delete(event.pointerId) || !this.box) return;
      this.paint();
      if (this.stroke) this.finishStroke();
      else if (this.pressed.moved) this.ask({ do: "look" });
      else this.pick(this.box.at(...this.pressed.at), 24);
    },
    cancel(event) {
      this.fingers.delete(event.pointerId);
      this.stroke = null;
      this.repaint();
    },
  },
};
