"""Draw the README's gallery: the eight patterns, side by side.  python examples/gallery.py gallery.png"""

import sys
from typing import Any

import abm
from abm.drawing import new_figure, sketch_scene

CASES = {
    "locusts": "bands with a dense front",
    "army-ants": "three lanes",
    "ant-trail": "loose clusters over time",
    "robot-ring": "platoons",
    "evacuation": "queues at the exits",
    "footpaths": "a park's worn paths",
    "trunk-trails": "trunks and twigs",
    "daphnia": "one vortex",
}
SETTINGS: dict[str, dict[str, Any]] = {"army-ants": {"preset": "lanes"}, "evacuation": {"duration": 25}}


def main() -> None:
    figure = new_figure(12, 5.6)
    for axes, (name, pattern) in zip(figure.subplots(2, 4).flat, CASES.items(), strict=True):
        model = abm.create(name, rng=1, **SETTINGS.get(name, {}))
        model.run_model()
        sketch_scene(axes, model.scene())
        axes.set(title=f"{name}\n{pattern}", xticks=[], yticks=[], anchor="N")
    figure.savefig(sys.argv[1])


if __name__ == "__main__":
    main()
