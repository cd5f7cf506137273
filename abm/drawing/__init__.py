"""Drawing with matplotlib: figures and scenes, and frames for the viewer and videos."""

from abm.drawing.figures import column, draw_scene, literal, new_figure, png, sketch_scene

__all__ = ["column", "draw_scene", "literal", "new_figure", "png", "sketch_scene"]
