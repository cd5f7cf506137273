from .mesa_component import SceneView as SceneView
