from .base import Model as Model
from .measures import Measures as Measures
from .measures import plain as plain
