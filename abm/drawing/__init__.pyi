from .figures import column as column
from .figures import draw_scene as draw_scene
from .figures import literal as literal
from .figures import new_figure as new_figure
from .figures import png as png
from .figures import sketch_scene as sketch_scene
from .findings import Lack as Lack
