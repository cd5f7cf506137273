from .passes import CompiledPass as CompiledPass
from .survey import survey_of as survey_of
